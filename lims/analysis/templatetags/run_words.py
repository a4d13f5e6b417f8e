from django import template

from lims.analysis.plain_words import message_words
from lims.analysis.presenting import method_title

register = template.Library()
register.filter(message_words)
register.filter(method_title)
