// What an operator and an app do over HTTP.

import assert from 'node:assert/strict'
import { createPublicKey } from 'node:crypto'

export function call(url: string, path: string, token?: string, body?: object) {
  return fetch(url + path, {
    method: body ? 'POST' : 'GET',
    headers: token ? { authorization: `Bearer ${token}` } : {},
    body: body && JSON.stringify(body),
    redirect: 'manual',
  })
}

export async function post(url: string, path: string, token: string | undefined, body: object) {
  const response = await call(url, path, token, body)
  assert.ok(response.ok, `${path}: ${response.status}`)
  return response.json()
}

export async function accepts(adminUrl: string, token: string) {
  return (await call(adminUrl, '/v1/admin/products', token)).ok
}

export async function issueLicense(adminUrl: string, token: string): Promise<string> {
  const create = (what: string, body: object) => post(adminUrl, `/v1/admin/${what}`, token, body)
  await create('products', { slug: 'app', name: 'App', price_sats: 1000 })
  await create('policies', { product_slug: 'app', slug: 'default', name: 'Standard' })
  return (await create('licenses', { product_slug: 'app', policy_slug: 'default' })).license_key
}

export async function validates(shopUrl: string, key: string): Promise<boolean> {
  return (await post(shopUrl, '/v1/validate', undefined, { key, fingerprint: 'first-machine' })).ok
}

/** From the hex of its 32 bytes, which `tests/it/sdks.rs` gives to the SDKs. */
export function publicKeyOf(hex: string) {
  const x = Buffer.from(hex, 'hex').toString('base64url')
  return createPublicKey({ format: 'jwk', key: { kty: 'OKP', crv: 'Ed25519', x } })
}

const cookies = (response: Response) =>
  response.headers
    .getSetCookie()
    .map((line) => line.split(';')[0])
    .join('; ')

/** The overview page, or null if the password is refused. */
export async function signIn(adminUrl: string, password: string) {
  const form = await call(adminUrl, '/admin/sign-in')
  const csrf = /name="csrf" value="([^"]+)"/.exec(await form.text())?.[1]
  assert.ok(csrf, 'the sign-in form has no token')
  const answer = await fetch(`${adminUrl}/admin/sign-in`, {
    method: 'POST',
    headers: { cookie: cookies(form) },
    body: new URLSearchParams({ csrf, name: 'admin', password }),
    redirect: 'manual',
  })
  if (answer.status !== 303) return null
  const page = await fetch(`${adminUrl}/admin/`, {
    headers: { cookie: cookies(answer) },
    redirect: 'manual',
  })
  assert.equal(page.status, 200)
  return page.text()
}
