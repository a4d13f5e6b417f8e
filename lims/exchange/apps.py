from django.apps import AppConfig


class ExchangeConfig(AppConfig):
    name = "lims.exchange"
