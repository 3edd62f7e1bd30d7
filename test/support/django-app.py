"""A Django REST framework API of 23 books, under one path for each paging style: django-app.py FOLDER PORT"""

import sys
from wsgiref.simple_server import make_server

import django
from django.conf import settings

folder, port = sys.argv[1:]
settings.configure(
    SECRET_KEY="test",
    ALLOWED_HOSTS=["127.0.0.1"],
    ROOT_URLCONF=__name__,
    INSTALLED_APPS=["rest_framework"],
    DATABASES={"default": {"ENGINE": "django.db.backends.sqlite3", "NAME": f"{folder}/books.db"}},
    DEFAULT_AUTO_FIELD="django.db.models.AutoField",
    REST_FRAMEWORK={"DEFAULT_AUTHENTICATION_CLASSES": [], "UNAUTHENTICATED_USER": None, "PAGE_SIZE": 5},
)
django.setup()

# These need the settings.
from django.core.wsgi import get_wsgi_application
from django.db import connection, models
from django_filters.rest_framework import DjangoFilterBackend
from rest_framework import filters, pagination, routers, serializers, viewsets


class Book(models.Model):
    title = models.CharField(max_length=50)
    year = models.IntegerField()

    class Meta:
        app_label = "library"


class BookSerializer(serializers.ModelSerializer):
    class Meta:
        model = Book
        fields = "__all__"


class Books(viewsets.ModelViewSet):
    queryset = Book.objects.all()
    serializer_class = BookSerializer
    filter_backends = [DjangoFilterBackend, filters.OrderingFilter]
    filterset_fields = {"year": ["exact", "gte", "in"]}
    ordering = ["id"]


router = routers.SimpleRouter()
for style, base in {
    "page": pagination.PageNumberPagination,
    "offset": pagination.LimitOffsetPagination,
    "cursor": pagination.CursorPagination,
}.items():
    paging = type("Paging", (base,), {"page_size_query_param": "page_size", "max_page_size": 10, "max_limit": 10})
    router.register(f"{style}/books", type("Books", (Books,), {"pagination_class": paging}), style)
urlpatterns = router.urls

with connection.schema_editor() as editor:
    editor.create_model(Book)
Book.objects.bulk_create(Book(title=f"Book {number}", year=2000 + number) for number in range(1, 24))
make_server("127.0.0.1", int(port), get_wsgi_application()).serve_forever()
