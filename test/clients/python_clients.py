"""Runs the same statements through psycopg or asyncpg, and prints what came back as JSON."""
import asyncio
import json
import sys

driver, url, plan = sys.argv[1], sys.argv[2], json.loads(sys.argv[3])


def with_psycopg():
    import psycopg

    results = []
    with psycopg.connect(url) as connection:
        for turn, (text, values) in enumerate(plan):
            cursor = connection.execute(text.replace("%", "%%").replace("$1", "%s"), values, binary=turn % 2 == 1)
            results.append(cursor.fetchall() if cursor.description else [])
    return results


async def with_asyncpg():
    import asyncpg

    connection = await asyncpg.connect(url)
    results = [[list(row) for row in await connection.fetch(text, *values)] for text, values in plan]
    await connection.close()
    return results


print(json.dumps(with_psycopg() if driver == "psycopg" else asyncio.run(with_asyncpg())))
