// Licenses one app from its seller's Keysat shop, in Node 20, Electron or a browser.
// It has no dependency, and does nothing until you call `License.open`.
// You may change this file and ship it in an app under any licence, without a notice.

export const SHOP = Object.freeze({
  url: '__SHOP_URL__',
  productId: '__PRODUCT_ID__',
  productSlug: '__PRODUCT_SLUG__',
  productName: '__PRODUCT_NAME__',
  publicKeys: '__PUBLIC_KEYS__',
})

const MINUTE = 60
const HOUR = 60 * MINUTE
const DAY = 24 * HOUR
/** A late payment can still be accepted, so an order is watched for this long. */
const ORDER_MEMORY = 30 * DAY
const MAX_ORDERS = 10
/** The refusals that a payment can mend. */
const FOR_SALE = [null, 'no_key', 'expired', 'trial_used', 'revoked', 'not_found']
/** @type {Record<string, string>} */
const MESSAGES = {
  unreachable: 'The shop cannot be reached. Try again later.',
  bad_format: 'This is not a whole license key.',
  bad_signature: 'This key is from another shop, or has a typing mistake.',
  product_mismatch: 'This key is for another product.',
  replaced: 'This key has been replaced. Enter the new one, from your order page.',
  fingerprint_mismatch: 'Another machine has this license. Free its seat first.',
  machine_cap_exceeded: 'All seats of this license are taken. Free one first.',
}

/**
 * @typedef {object} Status
 * @property {'licensed' | 'trial' | 'grace' | 'expired' | 'unlicensed'} state
 * @property {boolean} isActive Whether the app should run.
 * @property {string | null} reason Why not: `no_key`, `lease_ended`, or the shop's refusal.
 * @property {number | null} daysLeft Of the license, the trial or the grace. Null is no end.
 * @property {string[]} entitlements
 */

/**
 * @typedef {object} Options
 * @property {boolean} [trial] Start a trial if the app is locked, and one can be had.
 * @property {string} [folder] Where to store the license. A browser uses `localStorage`.
 * @property {string} [machineId] In place of the system's own id.
 * @property {number} [timeout] Seconds to wait for the shop. The default is 10.
 * @property {() => number} [clock] The Unix time, for tests.
 */

/**
 * @typedef {object} Choice
 * @property {string} [tier] A tier's slug.
 * @property {string} [email] Where the key is sent, and can be recovered from.
 * @property {string} [code] A discount code.
 * @property {AbortSignal} [signal] Ends the wait for a payment.
 */

/**
 * @typedef {object} Update
 * @property {string | null} version The newest that the license may have, if that is an update.
 * @property {string} notes In Markdown.
 * @property {{name: string, size: number, sha256: string, url: string}[]} files For this system.
 * @property {string | null} renewalNeededFor A newer version that a renewal would bring.
 */

/**
 * @typedef {object} Saved
 * @property {string} [key]
 * @property {string} [lease] The shop's last signed verdict on the key.
 * @property {boolean} [wasTrial] Whether the key was a trial's when it last passed.
 * @property {string} [email] The one that the trial was started with.
 * @property {string[]} [chain] Each signing key's signature of the next.
 * @property {{id: string, at: number, wish: string}[]} [orders] Those that may yet bring a key.
 * @property {{now: number, wall: number, skew: number}} [time]
 */

/** @typedef {Record<string, any>} Json */
/** @typedef {{lease: string, claims: Json, chain: string[], newKey: unknown}} Verdict */
/** @typedef {{read: () => string | null, write: (text: string) => void}} Store */
/**
 * @typedef {object} Machine
 * @property {Store} store
 * @property {string} id
 * @property {string} platform
 * @property {string} [hostname]
 * @property {string} [os] If releases can be made for it, as for `arch`.
 * @property {string} [arch]
 */

export class LicenseError extends Error {
  /**
   * @param {string} reason `unreachable`, or the shop's own code, such as `trial_used`.
   * @param {string} [message]
   */
  constructor(reason, message = MESSAGES[reason] ?? `The license cannot be used: ${reason}.`) {
    super(message)
    this.name = 'LicenseError'
    this.reason = reason
  }
}

export class License {
  #machine
  #fingerprint
  #timeout
  #clock
  #closed = new AbortController()
  /** @type {Saved} */
  #saved = {}
  #isStoreBehind = false
  /** The claims of the saved lease, once they are verified. @type {Json | null} */
  #claims = null
  #now = 0
  #wall = 0
  #uptime = performance.now() / 1000
  #refreshAt = 0
  /** @type {Promise<unknown>} */
  #lastTurn = Promise.resolve()

  /**
   * Waits for the shop only if no stored lease holds, and never fails for want of it.
   * @param {Options} [options]
   */
  static async open(options = {}) {
    const machine = globalThis.process?.versions?.node ? await computer(options) : browser(options)
    const fingerprint = await sha256(`keysat:${SHOP.productId}:${machine.id}`)
    const license = new License(machine, fingerprint, options)
    await license.#save(() => {})
    if (!license.status().isActive) await license.refresh()
    if (options.trial && !license.status().isActive) await orNull(license.startTrial())
    license.#keepFresh()
    return license
  }

  /**
   * @private
   * @param {Machine} machine
   * @param {string} fingerprint
   * @param {Options} options
   */
  constructor(machine, fingerprint, options) {
    this.#machine = machine
    this.#fingerprint = fingerprint
    this.#timeout = options.timeout ?? 10
    this.#clock = options.clock ?? (() => Date.now() / 1000)
    this.#reload()
    this.#now = this.#saved.time?.now ?? 0
    this.#wall = this.#saved.time?.wall ?? this.#clock()
  }

  /** The license key, for showing to its owner. */
  get key() {
    return this.#saved.key ?? null
  }

  /** @returns {Status} */
  status() {
    const [claims, now] = [this.#claims, this.#time()]
    if (!this.key) return locked('no_key')
    if (claims && !claims.ok) return locked(refusal(claims))
    if (claims?.grace_until && now >= claims.grace_until) return locked('expired')
    if (!claims || now >= claims.exp) return locked('lease_ended')
    const isInGrace = claims.expires_at && now >= claims.expires_at
    const end = isInGrace ? claims.grace_until : claims.expires_at
    return {
      state: isInGrace ? 'grace' : claims.is_trial ? 'trial' : 'licensed',
      isActive: true,
      reason: null,
      daysLeft: end ? Math.ceil((end - now) / DAY) : null,
      entitlements: [...claims.entitlements],
    }
  }

  /** @param {string} entitlement */
  has(entitlement) {
    return this.status().entitlements.includes(entitlement)
  }

  /**
   * Whether the license's updates cover a build from this time.
   * @param {Date} released
   */
  covers(released) {
    const until = this.#claims?.updates_until ?? Number.POSITIVE_INFINITY
    return this.status().isActive && released.getTime() / 1000 <= until
  }

  /**
   * A key that is refused changes nothing.
   * @param {string} key
   */
  activate(key) {
    return this.#statusAfter(() => this.#activate(key.trim()))
  }

  /**
   * Never replaces a key that was paid for.
   * @param {Choice} [choice]
   */
  startTrial({ tier, email } = {}) {
    return this.#statusAfter(async () => {
      if (this.key && !this.#saved.wasTrial) return
      const wish = { product: SHOP.productSlug, policy_slug: tier, buyer_email: email }
      const { license_key } = await this.#call('trial', { ...wish, ...this.#about() })
      const verdict = await this.#ask(license_key)
      // Another trial's key may have been paid for, so only one that unlocks takes its place.
      const isWanted = !this.key || (verdict.claims.ok && !this.status().isActive)
      if (isWanted) await this.#keep(license_key, verdict, { wasTrial: true })
      await this.#save((saved) => {
        saved.email = email ?? saved.email
      })
    })
  }

  /**
   * Orders a license, or more of the one that is here, and waits for the payment. If the app quits
   * first, the key arrives at a later start.
   * @param {(url: string) => unknown} show Takes the buyer to the page on which they pay.
   * @param {Choice} [choice]
   * @returns {Promise<Status>}
   */
  async buy(show, choice = {}) {
    const wasLicensed = this.status().state === 'licensed'
    const { state, reason } = await this.refresh()
    // An earlier payment has just arrived.
    if (state === 'licensed' && !wasLicensed) return this.status()
    if (!FOR_SALE.includes(reason)) {
      throw reason === 'lease_ended' ? unreachable() : new LicenseError(String(reason))
    }
    const isFirst = !this.#hasLicense()
    const id = await this.#openOrder(choice)
    // A move to a lower tier has nothing to pay.
    if (!id) return this.refresh()
    const look = () => this.#inTurn(() => orNull(this.#collect(id)))
    let order = await look()
    if (order?.status !== 'settled') show(order?.checkout_url ?? `${SHOP.url}/order/${id}`)
    while (order?.status !== 'settled') {
      if (order?.status && order.status !== 'pending') {
        throw new LicenseError(order.needs_attention ? 'needs_seller' : 'order_ended')
      }
      if (choice.signal?.aborted || this.#closed.signal.aborted) throw new LicenseError('cancelled')
      await new Promise((resolve) => setTimeout(resolve, 2000))
      order = await look()
    }
    // The tier's free days were not for this machine, so its first period is due now.
    const isDue = isFirst && this.status().reason === 'trial_used'
    return isDue ? this.buy(show, choice) : this.status()
  }

  /** Frees this machine's seat, and forgets the key. */
  deactivate() {
    return this.#statusAfter(async () => {
      if (!this.key) return
      const answer = await this.#call('machines/deactivate', { key: this.key, ...this.#about() })
      if (!('active_count' in answer)) throw unreachable()
      await this.#save((saved) => {
        saved.key = saved.lease = saved.wasTrial = undefined
      })
    })
  }

  /**
   * Null if this version is the newest. Each of `files` has a `url` that needs no header.
   * @param {string} version This build's, in SemVer.
   * @param {{channel?: string}} [choice]
   * @returns {Promise<Update | null>}
   */
  async checkForUpdate(version, { channel = '' } = {}) {
    const { os = '', arch = '' } = this.#machine
    const query = new URLSearchParams({ current_version: version, channel, os, arch })
    const route = `products/${SHOP.productSlug}/releases/latest?${query}`
    await this.#save(() => {})
    const key = this.key?.replace(/[^!-~]/g, '')
    /** @type {Json} */
    const latest = await this.#call(route, undefined, key).catch((error) => {
      if (['not_found', 'unauthorized'].includes(error.reason)) return { is_newer: false }
      throw error
    })
    if (!('is_newer' in latest)) throw unreachable()
    const { is_newer: isNewer, renewal_needed_for: renewalNeededFor } = latest
    if (!isNewer && !renewalNeededFor) return null
    const { notes, files } = isNewer ? latest : { notes: '', files: [] }
    return { version: isNewer ? latest.version : null, notes, files, renewalNeededFor }
  }

  /** Asks the shop now. Without a signed answer, nothing changes. */
  refresh() {
    return this.#statusAfter(async () => {
      const key = this.key
      const verdict = key ? await orNull(this.#ask(key)) : null
      // After the verdict, since paying for a trial ends its key and brings another.
      const orders = []
      let isAway = Boolean(key && !verdict)
      for (const { id } of this.#saved.orders ?? []) {
        const order = isAway ? null : await orNull(this.#collect(id))
        isAway = !order
        orders.push(order?.status ? order : null)
      }
      const mayBePaid = verdict?.claims.is_replaced && orders.includes(null)
      const isPaid = orders.some((order) => order?.status === 'settled')
      this.#reload()
      if (key && verdict && key === this.key && !mayBePaid && !isPaid)
        await this.#keep(key, verdict)
      const isWaiting = (key && !verdict) || orders.some((it) => !it || it.status === 'pending')
      const left = this.status().isActive ? this.#claims?.exp - this.#time() : HOUR
      this.#refreshAt = this.#time() + Math.min(isWaiting ? MINUTE : 6 * HOUR, left / 2)
    })
  }

  /** Stops all work in the background. Node can exit without it. */
  close() {
    this.#closed.abort()
  }

  async #keepFresh() {
    while (!this.#closed.signal.aborted) {
      if (this.#time() >= this.#refreshAt) await this.refresh()
      else if (this.#time() > (this.#saved.time?.now ?? 0) + 10 * MINUTE) await this.#save(() => {})
      // Short, since a timer stands still while the machine sleeps.
      await new Promise((resolve) => setTimeout(resolve, 5000).unref?.())
    }
  }

  /**
   * One at a time, so that a slow answer cannot undo a later one.
   * @template T
   * @param {() => Promise<T>} work
   */
  #inTurn(work) {
    const turn = this.#lastTurn.then(() => this.#save(() => {})).then(work)
    this.#lastTurn = turn.catch(() => {})
    return turn
  }

  /** @param {() => Promise<void>} work */
  async #statusAfter(work) {
    await this.#inTurn(work)
    return this.status()
  }

  /**
   * One that is still open, or waits for the seller, is taken up again, so that nobody pays twice.
   * @param {Choice} choice
   * @returns {Promise<string>}
   */
  async #openOrder(choice) {
    const tier = choice.tier ?? (this.#hasLicense() ? undefined : await this.#usualTier())
    const wish = [tier, choice.code].join(' ')
    const last = this.#saved.orders?.filter((order) => order.wish === wish).at(-1)
    const seen = last && (await this.#inTurn(() => this.#collect(last.id)))
    const isOpen = seen?.needs_attention || ['pending', 'settled'].includes(seen?.status)
    if (last && isOpen) return last.id
    const id = (await this.#order({ ...choice, tier })).invoice_id
    if (typeof id !== 'string') throw unreachable()
    await this.#save((saved) => {
      const added = id ? [{ id, wish, at: this.#clock() }] : []
      saved.orders = [...(saved.orders ?? []), ...added].slice(-MAX_ORDERS)
    })
    return id
  }

  #hasLicense() {
    return [null, 'expired', 'trial_used'].includes(this.status().reason)
  }

  /** @param {Choice} choice */
  async #order({ tier, email, code }) {
    const wish = { buyer_email: email ?? this.#saved.email, code }
    const holder = { ...wish, license_key: this.key }
    if (this.#hasLicense() && !tier) {
      try {
        return await this.#call('renew', holder)
      } catch (error) {
        const isConflict = error instanceof LicenseError && error.reason === 'conflict'
        if (!isConflict || !(this.#saved.wasTrial ?? true)) throw error
      }
    }
    const slug = tier ?? (await this.#usualTier())
    return this.#hasLicense() && slug
      ? this.#call('upgrade', { ...holder, target_policy_slug: slug })
      : this.#call('purchase', { ...wish, product: SHOP.productSlug, policy_slug: slug })
  }

  /** The recommended one, or else the cheapest that is not free. */
  async #usualTier() {
    /** @type {Json[]} */
    const all = (await this.#call(`products/${SHOP.productSlug}/policies`)).policies ?? []
    const paid = all.filter((tier) => !tier.is_trial && tier.price_value > 0)
    return (paid.find((tier) => tier.highlighted) ?? paid[0])?.slug
  }

  /**
   * Reads an order, and takes its key if it is paid. Empty if the shop does not know it.
   * @param {string} id
   * @returns {Promise<Json>}
   */
  async #collect(id) {
    const order = await this.#call(`purchase/${id}`).catch((error) => {
      if (error.reason !== 'not_found') throw error
    })
    if (!order) return {}
    if (order.invoice_id !== id) throw unreachable()
    const isWatched = this.#saved.orders?.some((it) => it.id === id)
    if (order.status !== 'settled' || !isWatched) return order
    // A paid key that was entered meanwhile stays for as long as it works.
    const isOther = this.#saved.wasTrial === false && order.license_id !== this.#claims?.sub
    const stays = isOther && this.key && (await this.#ask(this.key)).claims.ok
    const key = stays ? this.key : (order.license_key ?? this.key)
    if (key) await this.#keep(key, await this.#ask(key))
    await this.#save((saved) => {
      saved.orders = saved.orders?.filter((it) => it.id !== id)
    })
    return order
  }

  /** @param {string} key */
  async #activate(key) {
    const verdict = await this.#ask(key)
    if (!verdict.claims.ok) throw new LicenseError(refusal(verdict.claims))
    await this.#keep(key, verdict)
  }

  /**
   * @param {string} key
   * @param {Verdict} verdict
   * @param {Saved} [more]
   */
  async #keep(key, { lease, claims, chain, newKey }, more = {}) {
    // A re-signed key comes outside the signature, so it has to pass by itself first.
    const tried = claims.ok && typeof newKey === 'string' ? await orNull(this.#ask(newKey)) : null
    const isRenewed = tried?.claims.ok && tried.claims.sub === claims.sub
    this.#claims = claims
    this.#now = claims.iat
    this.#wall = this.#clock()
    this.#uptime = performance.now() / 1000
    this.#refreshAt =
      claims.iat + Math.min(6 * HOUR, claims.ok ? (claims.exp - claims.iat) / 2 : HOUR)
    await this.#save((saved) => {
      saved.wasTrial = claims.is_trial ?? (key === saved.key ? saved.wasTrial : undefined)
      saved.time = { now: this.#now, wall: this.#wall, skew: this.#now - this.#wall }
      Object.assign(saved, { key: isRenewed ? newKey : key, lease, chain }, more)
    })
  }

  /**
   * The shop's signed answer to this very question.
   * @param {string} key
   * @returns {Promise<Verdict>}
   */
  async #ask(key) {
    const nonce = crypto.randomUUID()
    const question = { key, nonce, product_slug: SHOP.productSlug, ...this.#about() }
    const { lease, license_key: newKey } = await this.#call('lease', question)
    let chain = this.#saved.chain ?? []
    let claims = await this.#read(lease, chain)
    if (!claims && lease) {
      chain = (await this.#call('issuer/key-chain')).endorsements
      claims = await this.#read(lease, chain)
    }
    if (claims?.nonce !== nonce || claims.key_sha256 !== (await sha256(key))) throw unreachable()
    return { lease, claims, chain, newKey }
  }

  /**
   * A lease's claims, if the shop signed it for this product and this machine.
   * @param {unknown} lease
   * @param {unknown} chain
   */
  async #read(lease, chain) {
    const keys = SHOP.publicKeys.split(' ')
    for (const link of Array.isArray(chain) ? chain : []) {
      const next = (await verified(link, keys))?.next_key
      if (next) keys.unshift(next)
    }
    const claims = await verified(lease, keys)
    const isOurs = claims?.product_slug === SHOP.productSlug
    return isOurs && claims.fingerprint_sha256 === (await sha256(this.#fingerprint)) ? claims : null
  }

  #about() {
    const { hostname, platform } = this.#machine
    return { fingerprint: this.#fingerprint, hostname, platform }
  }

  /**
   * @param {string} route
   * @param {Json} [body]
   * @param {string} [key]
   * @returns {Promise<Json>}
   */
  async #call(route, body, key) {
    const request = body ? { method: 'POST', body: JSON.stringify(body) } : {}
    const headers = key ? { Authorization: `Bearer ${key}` } : undefined
    const signal = AbortSignal.timeout(this.#timeout * 1000)
    const response = await fetch(`${SHOP.url}/v1/${route}`, { ...request, headers, signal }).catch(
      () => null,
    )
    const answer = await response?.json().catch(() => null)
    if (response?.ok && answer && typeof answer === 'object') return answer
    throw typeof answer?.error === 'string' && typeof answer.message === 'string'
      ? new LicenseError(answer.error, answer.message)
      : unreachable()
  }

  /** The shop's time, carried on by this machine's clock. It never goes back. */
  #time() {
    const [wall, uptime] = [this.#clock(), performance.now() / 1000]
    const byClock = wall + (this.#saved.time?.skew ?? 0)
    const isSetBack = byClock + MINUTE < this.#now
    const passed = Math.max(uptime - this.#uptime, isSetBack ? wall - this.#wall : 0)
    this.#now = Math.max(this.#now + passed, byClock, this.#claims?.iat ?? 0)
    this.#wall = wall
    this.#uptime = uptime
    return this.#now
  }

  /** Another window or process may have stored something newer. */
  #reload() {
    if (this.#isStoreBehind) return
    try {
      const saved = JSON.parse(this.#machine.store.read() ?? '')
      if (isSaved(saved)) this.#saved = saved
    } catch {
      // With nothing readable stored, what is in memory stands.
    }
  }

  /** @param {(saved: Saved) => void} change */
  async #save(change) {
    this.#reload()
    const saved = this.#saved
    change(saved)
    saved.orders = saved.orders?.filter((order) => this.#clock() < order.at + ORDER_MEMORY)
    if (saved.time) saved.time = { now: this.#time(), wall: this.#wall, skew: saved.time.skew }
    try {
      this.#machine.store.write(JSON.stringify(saved))
      this.#isStoreBehind = false
    } catch {
      // A full or read-only disk must not lock the user out of this run.
      this.#isStoreBehind = true
    }
    const claims = await this.#read(saved.lease, saved.chain)
    if (saved.lease === this.#saved.lease) this.#claims = claims
  }
}

/**
 * @param {string} reason
 * @returns {Status}
 */
function locked(reason) {
  const state = reason === 'expired' ? 'expired' : 'unlicensed'
  return { state, isActive: false, reason, daysLeft: null, entitlements: [] }
}

/** @param {Json} claims */
function refusal(claims) {
  return claims.is_replaced ? 'replaced' : claims.reason
}

/** @param {any} saved */
function isSaved(saved) {
  const { key, orders = [], time = { now: 0, wall: 0, skew: 0 } } = saved
  const numbers = [time.now, time.wall, time.skew, ...orders.map((/** @type {Json} */ it) => it.at)]
  return (
    saved.constructor === Object &&
    typeof (key ?? '') === 'string' &&
    numbers.every(Number.isFinite)
  )
}

function unreachable() {
  return new LicenseError('unreachable')
}

/**
 * @template T
 * @param {Promise<T>} attempt
 */
function orNull(attempt) {
  return attempt.catch((error) => {
    if (error instanceof LicenseError) return null
    throw error
  })
}

/** @param {string} text */
async function sha256(text) {
  const digest = await crypto.subtle.digest('SHA-256', new TextEncoder().encode(text))
  return Array.from(new Uint8Array(digest), (byte) => byte.toString(16).padStart(2, '0')).join('')
}

/**
 * The claims of a JWT that one of these Ed25519 keys has signed.
 * @param {unknown} token
 * @param {string[]} keys
 * @returns {Promise<Json | null>}
 */
async function verified(token, keys) {
  const parts = /^([\w-]+\.([\w-]+))\.([\w-]{86})$/.exec(typeof token === 'string' ? token : '')
  if (!parts) return null
  const [, signed = '', claims = '', signature = ''] = parts
  const bytes = (/** @type {string} */ text) =>
    Uint8Array.from(atob(text.replaceAll('-', '+').replaceAll('_', '/')), (c) => c.charCodeAt(0))
  for (const raw of keys) {
    const key = await crypto.subtle.importKey('raw', bytes(raw), 'Ed25519', false, ['verify'])
    if (
      await crypto.subtle.verify('Ed25519', key, bytes(signature), new TextEncoder().encode(signed))
    ) {
      return JSON.parse(new TextDecoder().decode(bytes(claims)))
    }
  }
  return null
}

/**
 * A browser has no id of its machine, so a profile gets a random one.
 * @param {Options} options
 * @returns {Machine}
 */
function browser({ machineId }) {
  const name = `keysat:${SHOP.productId}`
  let id = machineId ?? crypto.randomUUID()
  try {
    if (!machineId) id = localStorage.getItem(`${name}:machine`) ?? id
    if (!machineId) localStorage.setItem(`${name}:machine`, id)
  } catch {
    // Storage is blocked, so each visit is another machine.
  }
  /** @type {Store} */
  const store = {
    read: () => localStorage.getItem(name),
    write: (text) => localStorage.setItem(name, text),
  }
  return { store, id, platform: 'browser' }
}

/**
 * @param {Options} options
 * @returns {Promise<Machine>}
 */
async function computer({ folder, machineId }) {
  // By a name that bundlers do not follow, since a browser has none of these.
  const load = (/** @type {string} */ name) =>
    import(/* @vite-ignore */ /* webpackIgnore: true */ `node:${name}`)
  /** @type {typeof import('node:fs')} */
  const fs = await load('fs')
  /** @type {typeof import('node:os')} */
  const os = await load('os')
  /** @type {typeof import('node:child_process')} */
  const { execFileSync } = await load('child_process')
  const { env, platform } = process

  const systemId = () => {
    const run = (/** @type {string} */ program, /** @type {string} */ line) =>
      execFileSync(program, line.split(' '), { encoding: 'utf8', windowsHide: true })
    if (platform === 'darwin') {
      const report = run('/usr/sbin/ioreg', '-rd1 -c IOPlatformExpertDevice')
      return /"IOPlatformUUID" = "(.+)"/.exec(report)?.[1]
    }
    if (platform === 'win32') {
      const query = 'query HKLM\\SOFTWARE\\Microsoft\\Cryptography /v MachineGuid /reg:64'
      return /REG_SZ\s+(\S+)/.exec(run(`${env.SystemRoot}\\System32\\reg.exe`, query))?.[1]
    }
    const files = ['/var/lib/dbus/machine-id', '/etc/machine-id'].filter(fs.existsSync)
    return files.map((file) => fs.readFileSync(file, 'utf8').trim()).find(Boolean)
  }
  let id = machineId
  try {
    id ??= systemId()
  } catch {
    // The host's name has to do.
  }

  const usual =
    platform === 'win32'
      ? env.LOCALAPPDATA || `${os.homedir()}/AppData/Local`
      : platform === 'darwin'
        ? `${os.homedir()}/Library/Application Support`
        : env.XDG_DATA_HOME || `${os.homedir()}/.local/share`
  const home = folder ?? `${usual}/keysat`
  const file = `${home}/${SHOP.productId}.json`
  /** @type {Store} */
  const store = {
    read: () => fs.readFileSync(file, 'utf8'),
    write: (text) => {
      const draft = `${file}.${crypto.randomUUID()}`
      fs.mkdirSync(home, { recursive: true })
      try {
        fs.writeFileSync(draft, text, { mode: 0o600, flush: true })
        fs.renameSync(draft, file)
      } finally {
        fs.rmSync(draft, { force: true })
      }
    },
  }
  return {
    store,
    platform,
    id: id ?? os.hostname(),
    hostname: os.hostname(),
    os: ['linux', 'darwin', 'win32'].find((known) => known === platform),
    arch: ['x64', 'ia32', 'arm64', 'arm', 'riscv64'].find((known) => known === process.arch),
  }
}
