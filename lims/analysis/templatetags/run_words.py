from django import template

from lims.analysis.descriptions import method_title
from lims.analysis.plain_words import message_words

register = template.Library()
register.filter(message_words)
register.filter(method_title)
