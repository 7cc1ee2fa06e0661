"""Django REST framework's JSON:API, with the settings that its manual suggests."""

import django
from django.conf import settings

from inventory import COLUMNS, DJANGO_SETTINGS, TABLES, children, serve

PACKAGE = "rest_framework_json_api."
settings.configure(
    SECRET_KEY="only for tests",
    ALLOWED_HOSTS=["127.0.0.1"],
    ROOT_URLCONF=__name__,
    INSTALLED_APPS=["rest_framework", "rest_framework_json_api", "django_filters", __name__],
    DATABASES={"default": {"ENGINE": "django.db.backends.sqlite3", "NAME": ":memory:"}},
    TEMPLATES=[{"BACKEND": "django.template.backends.django.DjangoTemplates", "APP_DIRS": True}],
    STATIC_URL="/static/",
    LOGGING={
        "version": 1,
        "handlers": {"stderr": {"class": "logging.StreamHandler"}},
        "loggers": {"django.request": {"handlers": ["stderr"], "level": "ERROR"}},
    },
    REST_FRAMEWORK={
        "EXCEPTION_HANDLER": PACKAGE + "exceptions.exception_handler",
        "DEFAULT_PAGINATION_CLASS": PACKAGE + "pagination.JsonApiPageNumberPagination",
        "PAGE_SIZE": 100,
        "DEFAULT_PARSER_CLASSES": [PACKAGE + "parsers.JSONParser"],
        "DEFAULT_RENDERER_CLASSES": [PACKAGE + "renderers.JSONRenderer", PACKAGE + "renderers.BrowsableAPIRenderer"],
        "DEFAULT_METADATA_CLASS": PACKAGE + "metadata.JSONAPIMetadata",
        "DEFAULT_SCHEMA_CLASS": PACKAGE + "schemas.openapi.AutoSchema",
        "DEFAULT_FILTER_BACKENDS": [
            PACKAGE + "filters.QueryParameterValidationFilter",
            PACKAGE + "filters.OrderingFilter",
            PACKAGE + "django_filters.DjangoFilterBackend",
            "rest_framework.filters.SearchFilter",
        ],
        "SEARCH_PARAM": "filter[search]",
        "DEFAULT_AUTHENTICATION_CLASSES": [],
        "UNAUTHENTICATED_USER": None,
    },
    **DJANGO_SETTINGS,
)
django.setup()

# These read the settings as they are imported.
from django.core.wsgi import get_wsgi_application
from django.db import connection, models
from django.http import JsonResponse
from django.urls import path
from rest_framework.routers import SimpleRouter
from rest_framework_json_api import serializers, views
from rest_framework_json_api.schemas.openapi import SchemaGenerator

FIELDS = {str: models.TextField, int: models.IntegerField, bool: models.BooleanField}
MODELS, SERIALIZERS, VIEWS = {}, {}, {}


def options(**values):
    return type("Meta", (), values)


for table, (name, relation, parent) in TABLES.items():
    fields = {column: FIELDS[kind](null=True) for column, kind in COLUMNS.items()}
    if relation:
        fields[relation] = models.ForeignKey(MODELS[parent], models.DO_NOTHING, related_name=table, null=True, db_constraint=False)
    MODELS[table] = type(name, (models.Model,), {**fields, "__module__": __name__, "Meta": options(ordering=["id"]), "__str__": lambda row: str(row.name)})
    with connection.schema_editor() as editor:
        editor.create_model(MODELS[table])

for table, (name, relation, parent) in TABLES.items():
    related = {**({relation: parent} if relation else {}), **{child: child for child, _ in children(table)}}
    SERIALIZERS[table] = globals()[name + "Serializer"] = type(name + "Serializer", (serializers.ModelSerializer,), {
        "Meta": options(model=MODELS[table], fields=["id", *COLUMNS, *related]),
        "included_serializers": {field: f"{__name__}.{TABLES[target][0]}Serializer" for field, target in related.items()},
    })
    lookups = ["id", *COLUMNS, *related, *(f"{field}__{column}" for field in related for column in COLUMNS)]
    VIEWS[table] = type(name + "ViewSet", (views.ModelViewSet,), {
        "queryset": MODELS[table].objects.all(),
        "serializer_class": SERIALIZERS[table],
        "filterset_fields": lookups,
        "ordering_fields": lookups,
        "search_fields": ["name", "secret"],
    })


class EagerSerializer(SERIALIZERS["ips"]):
    class JSONAPIMeta:
        included_resources = ["server"]


class EagerViewSet(VIEWS["ips"]):
    """The ips, each with its server included unasked."""

    serializer_class = EagerSerializer


class UnfilteredViewSet(VIEWS["servers"]):
    """The servers, on a view that ignores every filter."""

    filter_backends = []


def routes(viewsets, trailing_slash=False):
    router = SimpleRouter(trailing_slash=trailing_slash)
    for prefix, viewset in viewsets.items():
        router.register(prefix, viewset, basename=prefix)
    return router.urls


def openapi(request):
    # django-filter no longer describes its parameters, and the generator fails on it.
    described = {table: type(view.__name__, (view,), {"filter_backends": []}) for table, view in VIEWS.items()}
    return JsonResponse(SchemaGenerator(title="Inventory", patterns=routes(described)).get_schema(public=True))


def replace_rows(rows):
    for table, model in MODELS.items():
        model.objects.all().delete()
        model.objects.bulk_create(model(**row) for row in rows[table])


urlpatterns = [path("openapi.json", openapi), *routes({**VIEWS, "eager": EagerViewSet, "unfiltered": UnfilteredViewSet})]
urlpatterns += routes({"slashed/servers": VIEWS["servers"]}, trailing_slash=True)
serve(get_wsgi_application(), replace_rows)
