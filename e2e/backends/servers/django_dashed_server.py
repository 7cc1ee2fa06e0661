"""Django REST framework's JSON:API with hyphens in the names of fields, and a column of two words."""

import inventory

inventory.COLUMNS["host_name"] = str
inventory.DJANGO_SETTINGS["JSON_API_FORMAT_FIELD_NAMES"] = "dasherize"

import django_server
