"""A real S3 or WebDAV server on loopback, which checks credentials.

It prints the settings that Keysat needs for it.
"""

import json
import logging
import os
import sys
import threading


def s3():
    # The first four calls set up the bucket and its user. Later ones must be signed.
    os.environ["INITIAL_NO_AUTH_ACTION_COUNT"] = "4"
    import boto3
    from moto.server import ThreadedMotoServer

    server = ThreadedMotoServer("127.0.0.1", 0, verbose=False)
    server.start()
    endpoint = f"http://127.0.0.1:{server.get_host_and_port()[1]}"
    session = boto3.Session("setup", "setup", region_name="us-east-1")
    session.client("s3", endpoint_url=endpoint).create_bucket(Bucket="shop")
    iam = session.client("iam", endpoint_url=endpoint)
    iam.create_user(UserName="shop")
    rule = {"Effect": "Allow", "Action": "s3:*", "Resource": "*"}
    policy = json.dumps({"Version": "2012-10-17", "Statement": [rule]})
    iam.put_user_policy(UserName="shop", PolicyName="all", PolicyDocument=policy)
    key = iam.create_access_key(UserName="shop")["AccessKey"]
    url = f"s3://shop/copies?endpoint={endpoint}"
    return url, key["AccessKeyId"], key["SecretAccessKey"]


def webdav():
    from cheroot import wsgi
    from wsgidav.wsgidav_app import WsgiDAVApp

    password = "the pass:wörd"
    app = WsgiDAVApp(
        {
            "provider_mapping": {"/dav": sys.argv[2]},
            "simple_dc": {"user_mapping": {"*": {"shop": {"password": password}}}},
            "http_authenticator": {"accept_digest": False, "default_to_digest": False},
            "verbose": 0,
        }
    )
    server = wsgi.Server(("127.0.0.1", 0), app)
    server.prepare()
    threading.Thread(target=server.serve, daemon=True).start()
    return f"http://127.0.0.1:{server.bind_addr[1]}/dav/my%20copies/", "shop", password


logging.disable()
url, username, password = {"s3": s3, "webdav": webdav}[sys.argv[1]]()
print(json.dumps({"url": url, "username": username, "password": password}), flush=True)
threading.Event().wait()
