"""An agent with the official MCP client. Arguments: the server's URL and a merchant-onboard key."""

import asyncio
import sys

from mcp.client.streamable_http import create_mcp_http_client, streamable_http_client

from mcp import Client


async def main(url, key):
    http = create_mcp_http_client(headers={"Authorization": f"Bearer {key}"})
    async with (
        http,
        Client(streamable_http_client(f"{url}/mcp", http_client=http)) as client,
    ):
        tools = {tool.name: tool for tool in (await client.list_tools()).tools}
        assert "createApiKey" not in tools and "refundInvoice" not in tools
        assert tools["listProducts"].annotations.read_only_hint
        assert tools["revokeLicense"].annotations.destructive_hint
        assert not tools["createProduct"].annotations.destructive_hint
        assert "slug" in tools["createProduct"].input_schema["required"]

        async def call(tool, fails=False, **arguments):
            result = await client.call_tool(tool, arguments)
            assert bool(result.is_error) == fails, result
            return result.structured_content

        assert "products:write" in (await call("whoAmI"))["scopes"]
        await call("createProduct", slug="tool", name="Tool", price_sats=1000)
        await call(
            "createPolicy", product_slug="tool", slug="pro", name="Pro", max_machines=3
        )
        issued = await call(
            "issueLicense", product_slug="tool", idempotency_key="first"
        )
        assert (
            await call("issueLicense", product_slug="tool", idempotency_key="first")
            == issued
        )
        assert (await call("validate", key=issued["license_key"]))["max_machines"] == 3
        assert (await call("listLicenses", product_slug="tool", limit=5))["total"] == 1
        assert (await call("suspendLicense", id=issued["id"], reason="A test"))[
            "status"
        ] == "suspended"
        assert (await call("getLicense", fails=True, id="export"))[
            "error"
        ] == "not_found"
        refused = await call(
            "createApiKey", fails=True, label="Mine", role="full-admin"
        )
        assert refused["missing_scope"] == "master"


asyncio.run(main(*sys.argv[1:]))
