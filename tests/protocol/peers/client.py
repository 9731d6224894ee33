"""Drives the gateway with the official Python SDK, in both eras, and prints what it saw as JSON.

Usage: client.py URL HOLDGATE_BIN SERVER... with the client key in the variable KEY
"""

import asyncio
import json
import os
import sys

import httpx2
from mcp import Client, StdioServerParameters
from mcp.client.streamable_http import streamable_http_client
from mcp.types import ElicitResult

url, holdgate, *servers = sys.argv[1:]


async def answer(_context, params):
    return ElicitResult(action="accept", content={"word": params.message.upper()})


async def exercise(transport, mode):
    seen = {}
    async with Client(transport, mode=mode, elicitation_callback=answer) as client:
        await client.list_tools()
        for server in servers:
            steps = []

            async def note(progress, _total, _message, steps=steps):
                steps.append(progress)

            await client.call_tool(f"{server}__count", {}, progress_callback=note)
            elicited = await client.call_tool(f"{server}__elicit", {"message": "word"})
            seen[server] = {"steps": steps, "word": elicited.content[0].text}
    return seen


async def main():
    report = {}
    headers = {"Authorization": f"Bearer {os.environ['KEY']}"}
    stdio = StdioServerParameters(command=holdgate, args=["stdio"], env=dict(os.environ))
    for mode in ["legacy", "2026-07-28"]:
        async with httpx2.AsyncClient(headers=headers, timeout=60) as http:
            report[f"{mode} http"] = await exercise(streamable_http_client(url, http_client=http), mode)
        report[f"{mode} stdio"] = await exercise(stdio, mode)
    print(json.dumps(report))


asyncio.run(main())
