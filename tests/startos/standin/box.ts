// Drives the bundle as StartOS would. It proves our wiring to the SDK, and nothing about StartOS.

import assert from 'node:assert/strict'
import { once } from 'node:events'
import { mkdirSync, rmSync } from 'node:fs'
import { type AddressInfo, createServer } from 'node:net'
import { join, resolve } from 'node:path'
import { setTimeout as sleep } from 'node:timers/promises'
import type { T } from '@start9labs/start-sdk'
import { context, Network, Records } from './effects'
import { bridge, lan } from './hosts'
import { Machine } from './machine'
import { Shown } from './results'
import { Services } from './services'

type Bundle = {
  manifest: T.Manifest
  init: T.ExpectedExports.init
  uninit: T.ExpectedExports.uninit
  createBackup: T.ExpectedExports.createBackup
  actions: T.ExpectedExports.actions
  main(options: { effects: T.Effects }): Promise<{ build(): Promise<Daemons> }>
}
type Daemons = {
  term(): Promise<void>
  healthDaemons: { id: string; ready: { fn(): Promise<{ result: string; message: string }> } }[]
}

const [SHOP_PORT, ADMIN_PORT] = [8080, 8081]
/** From StartOS's `service/action.rs`. */
const ACTION_LIMIT_MS = 120_000

export async function until(what: string, holds: () => boolean | Promise<boolean>) {
  for (const deadline = Date.now() + 30_000; !(await holds()); await sleep(50)) {
    assert.ok(Date.now() < deadline, `timed out waiting for ${what}`)
  }
}

function withinLimit<Result>(action: Promise<Result>) {
  return new Promise<Result>((resolve, reject) => {
    const timer = setTimeout(() => reject(new Error('StartOS gave up on it')), ACTION_LIMIT_MS)
    action.then(resolve, reject).finally(() => clearTimeout(timer))
  })
}

export class Box {
  records = new Records()
  readonly network = new Network()
  readonly bundle: Bundle
  readonly machine: Machine
  readonly services: Services
  readonly shopUrl: string
  readonly adminUrl: string
  private leaveInit = () => {}
  private service?: { daemons: Daemons; restart: { requested: boolean }; leave(): void }

  static async create({ language = 'C' } = {}) {
    process.env.LANG = `${language}.UTF-8`
    const servers = [createServer(), createServer()]
    await Promise.all(servers.map((server) => once(server.listen(0, '127.0.0.1'), 'listening')))
    const [shop, admin] = servers.map((server) => (server.address() as AddressInfo).port)
    await Promise.all(servers.map((server) => once(server.close(), 'close')))
    return new Box(shop, admin)
  }

  private constructor(
    private readonly shopPort: number,
    private readonly adminPort: number,
  ) {
    this.machine = new Machine(
      new Map([
        [SHOP_PORT, shopPort],
        [ADMIN_PORT, adminPort],
      ]),
    )
    this.services = new Services(join(this.machine.folder, 'services'))
    this.shopUrl = `http://127.0.0.1:${shopPort}`
    this.adminUrl = `http://127.0.0.1:${adminPort}`
    this.publish('shop')
    this.publish('admin')
    // Only now, since the SDK keeps the `execFile` that it finds while loading.
    this.bundle = require(resolve('javascript/index.js'))
  }

  /** Gives an interface its bridge and LAN addresses, and `more`. */
  publish(hostId: 'shop' | 'admin', ...more: T.HostnameInfo[]) {
    const port = hostId === 'shop' ? this.shopPort : this.adminPort
    this.network.set(hostId, [bridge(port), ...lan(hostId === 'shop' ? 50080 : 50081), ...more])
  }

  volume(id: string, ...path: string[]) {
    return join(this.machine.folder, 'volumes', id, ...path)
  }

  private context(constRetry?: () => void) {
    return context(this, constRetry)
  }

  private async briefly<Result>(work: (effects: T.Effects) => Promise<Result>) {
    const { effects, leave } = this.context()
    return work(effects).finally(leave)
  }

  async init(kind: 'install' | 'restore' | null) {
    for (const id of this.bundle.manifest.volumes) mkdirSync(this.volume(id), { recursive: true })
    this.leaveInit()
    const { effects, leave } = this.context()
    this.leaveInit = leave
    await this.bundle.init({ effects, kind })
  }

  form(id: string) {
    return this.briefly((effects) =>
      this.bundle.actions.get(id).getInput({ effects, prefill: null }),
    )
  }

  /** Submits the form as it is prefilled, with `changes`. */
  act(id: string, changes: object = {}) {
    return this.briefly(async (effects) => {
      const allowed = this.records.actions.get(id)?.allowedStatuses
      assert.notEqual(
        allowed,
        this.service ? 'only-stopped' : 'only-running',
        `${id} is ${allowed}`,
      )
      const action = this.bundle.actions.get(id)
      const { spec, value } = await action.getInput({ effects, prefill: null })
      const defaults = Object.entries(spec).map(([name, field]) => [
        name,
        Reflect.get(field as object, 'default'),
      ])
      const input = { ...Object.fromEntries(defaults), ...value, ...changes }
      const answer = await withinLimit(action.run({ effects, input }))
      for (const [replayId, { actionId }] of this.records.tasks) {
        if (actionId === id) this.records.tasks.delete(replayId)
      }
      return new Shown(answer)
    })
  }

  async start() {
    for (const { severity } of this.records.tasks.values()) assert.notEqual(severity, 'critical')
    const restart = { requested: false }
    this.records.health.clear()
    const { effects, leave } = this.context(() => {
      restart.requested = true
    })
    this.service = { daemons: await (await this.bundle.main({ effects })).build(), restart, leave }
    await until('the server', () => this.records.health.get('server')?.result === 'success')
  }

  async stop() {
    await this.service?.daemons.term()
    this.service?.leave()
    this.service = undefined
  }

  /** Fails unless the package asks for the restart. */
  async restartOnRequest() {
    await until('a restart request', () => this.service?.restart.requested === true)
    await this.stop()
    await this.start()
  }

  async assertNoRestart() {
    await sleep(300)
    assert.equal(this.service?.restart.requested, false)
  }

  /** Polls a health check now, ahead of its timer. */
  check(id: string) {
    const check = this.service?.daemons.healthDaemons.find((daemon) => daemon.id === id)
    assert.ok(check, `no health check ${id}`)
    return check.ready.fn()
  }

  /** What the running daemon was started with. */
  get environment() {
    return this.machine.launches.filter(({ command }) => command[1] === 'serve').slice(-1)[0].env
  }

  async backUp() {
    await this.stop()
    await this.briefly((effects) => this.bundle.createBackup({ effects }))
  }

  async uninstall() {
    await this.stop()
    this.leaveInit()
    await this.briefly((effects) => this.bundle.uninit({ effects, target: null }))
    rmSync(join(this.machine.folder, 'volumes'), { recursive: true })
    this.records = new Records()
    // Not even a restore brings domains back (StartOS's `service/service_map.rs`).
    this.publish('shop')
    this.publish('admin')
  }

  async dispose() {
    await this.stop()
    this.leaveInit()
    rmSync(this.machine.folder, { recursive: true })
  }
}
