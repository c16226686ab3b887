"""Calls array_sort from the query builder of SQLAlchemy or Django, and prints what came back as JSON."""
import json
import sys
from urllib.parse import urlparse

orm, url, tag = sys.argv[1:]


def with_sqlalchemy():
    from sqlalchemy import ARRAY, Column, Integer, MetaData, Table, Text, create_engine, func, select

    posts = Table("posts", MetaData(), Column("id", Integer, primary_key=True), Column("tags", ARRAY(Text)))
    query = select(func.array_sort(posts.c.tags)).where(posts.c.id == 1).limit(1)
    with create_engine(url.replace("postgres:", "postgresql:")).connect() as connection:
        return list(connection.execute(query.prefix_with(tag) if tag else query).scalars())


def with_django():
    import django
    from django.conf import settings

    parts = urlparse(url)
    login = {"HOST": parts.hostname, "PORT": parts.port, "USER": parts.username, "NAME": parts.path[1:]}
    settings.configure(DATABASES={"default": {"ENGINE": "django.db.backends.postgresql", **login}})
    django.setup()
    from django.contrib.postgres.fields import ArrayField
    from django.db.models import Func, IntegerField, Model, TextField

    class Post(Model):
        id = IntegerField(primary_key=True)
        tags = ArrayField(TextField())

        class Meta:
            app_label = "blog"
            db_table = "posts"

    query = Post.objects.filter(id=1).annotate(sorted=Func("tags", function=f"{tag} array_sort"))
    # iterator() wraps the query in DECLARE CURSOR.
    through_cursor = [post.sorted for post in query.iterator()]
    assert through_cursor == [post.sorted for post in query]
    return through_cursor


print(json.dumps(with_sqlalchemy() if orm == "sqlalchemy" else with_django()))
