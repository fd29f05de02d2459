// What the SDK does outside `effects`: fixed paths, fixed ports, and the programs that it starts.

import childProcess, { type SpawnOptions } from 'node:child_process'
import { EventEmitter } from 'node:events'
import fs from 'node:fs'
import fsPromises from 'node:fs/promises'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { mock } from 'node:test'
import { buildImage, canLaunch, identityOf, programIn } from './image'

export type Launch = { command: string[]; user: string; env: Record<string, string> }

export const isRoot = process.getuid?.() === 0
export const DAEMON_ID = 10001

export class Machine {
  readonly folder = fs.mkdtempSync(join(tmpdir(), 'keysat-startos-'))
  /** Every command run in a subcontainer, as a process listing would show it. */
  readonly launches: Launch[] = []
  /** Printed in place of the doctor's own report, for findings that need a BTCPay. */
  doctorReport?: { checks: { status: string }[] }
  /** A subcommand that never ends. */
  hangs?: string
  /** Long timers run this many times faster. */
  speed = 1
  readonly image = buildImage(join(this.folder, 'image'))
  private readonly dataMounts = new Map<string, string>()
  private readonly spawn = childProcess.spawn

  /** `ports` maps each port inside the package to a free one on loopback. */
  constructor(readonly ports: Map<number, number>) {
    // The daemon's user may not be able to enter the work tree.
    fs.chmodSync(this.folder, 0o755)
    this.redirectFiles()
    this.redirectPrograms()
    this.redirectFetch()
    this.releaseLongTimers()
    mock.method(console, 'debug', () => {})
  }

  path<Argument>(argument: Argument) {
    return typeof argument === 'string'
      ? argument.replace(/^\/media\/startos/, this.folder)
      : argument
  }

  private redirectFiles() {
    for (const [name, real] of Object.entries(fsPromises)) {
      if (typeof real !== 'function') continue
      const redirected = (...args: unknown[]) =>
        Reflect.apply(real, null, args.map(this.path, this))
      Object.assign(fsPromises, { [name]: redirected })
    }
    // Only root can give files away. For anyone else, the daemon runs as that user.
    if (!isRoot) mock.method(fsPromises, 'lchown', async () => {})
  }

  private redirectPrograms() {
    // Never the real `mount`: removing a folder with /dev bound into it would reach into /dev.
    const execFile = (program: string, args: string[], done: (error: Error | null) => void) => {
      if (program === 'mount') return done(null)
      if (args[0] !== 'bind-mount') return done(new Error(`unexpected program: ${program}`))
      const option = (name: string) => args[args.indexOf(name) + 1]
      this.dataMounts.set(option('--target'), this.path(option('--source')))
      done(null)
    }
    const spawn = (program: string, args: string[], options: SpawnOptions) => {
      if (program === 'rsync') return this.spawn(program, args.map(this.path, this), options)
      if (args[1] === 'launch') return this.launch(args[2])
      if (args[1] === 'exec') return this.exec(args.slice(2), options)
      throw new Error(`unexpected program: ${program}`)
    }
    Object.assign(childProcess, { execFile, spawn })
  }

  private launch(root: string) {
    if (canLaunch(root)) fs.mkdirSync(join(root, 'proc/1'))
    const leader = new EventEmitter()
    return Object.assign(leader, { kill: () => leader.emit('exit', 0) })
  }

  private exec(args: string[], { stdio }: SpawnOptions) {
    const rootAt = args.findIndex((argument) => !argument.startsWith('--'))
    const [root, ...command] = args.slice(rootAt)
    const values = (flag: string) =>
      args.slice(0, rootAt).flatMap((arg) => (arg.startsWith(flag) ? arg.slice(flag.length) : []))
    const env = Object.fromEntries(values('--env=').map((pair) => pair.split(/=(.*)/s, 2)))
    const [user] = values('--user=')
    this.launches.push({ command, user, env })

    const data = this.dataMounts.get(`${root}/data`)
    if (!data) throw new Error(`${command} has no data folder`)
    const outside = (text: string) => text.replace(/^\/data\b/, data)
    if (command[1] === this.hangs) return this.spawn('sleep', ['60'])
    if (command[1] === 'doctor' && this.doctorReport) {
      const fails = this.doctorReport.checks.some(({ status }) => status === 'failure')
      const ending = fails ? 'echo keysat: checks that failed: 1 >&2; exit 1' : ''
      return this.spawn('sh', [
        '-c',
        `printf %s "$0"; ${ending}`,
        JSON.stringify(this.doctorReport),
      ])
    }
    const local: Record<string, string> = { KEYSAT_LOG: 'warn' }
    for (const name of Object.keys(env)) local[name] = outside(env[name])
    for (const name of ['KEYSAT_BIND', 'KEYSAT_ADMIN_BIND']) {
      if (env[name]) local[name] = this.loopback(Number(env[name].split(':')[1]))
    }
    const identity = identityOf(root, user)
    return this.spawn(programIn(root, command[0]), command.slice(1).map(outside), {
      env: local,
      cwd: root,
      // Of the daemon, only complaints belong in the test's output.
      stdio: stdio === 'inherit' ? ['ignore', 'ignore', 'inherit'] : stdio,
      ...(isRoot ? identity : {}),
    })
  }

  loopback(internalPort: number) {
    const port = this.ports.get(internalPort)
    if (!port) throw new Error(`the package has no port ${internalPort}`)
    return `127.0.0.1:${port}`
  }

  private redirectFetch() {
    const real = fetch
    globalThis.fetch = (address, options) => {
      const url = new URL(String(address))
      if (url.hostname !== '127.0.0.1') throw new Error(`${url} is not on loopback`)
      if (this.ports.has(Number(url.port))) url.host = this.loopback(Number(url.port))
      return real(url, options)
    }
  }

  /** The SDK leaves its polling and SIGKILL timers running, which would hold up the exit. */
  private releaseLongTimers() {
    const real = setTimeout
    const released = (work: () => void, ms = 0, ...args: []) =>
      ms >= 30_000 ? real(work, ms / this.speed, ...args).unref() : real(work, ms, ...args)
    Object.assign(globalThis, { setTimeout: Object.assign(released, real) })
  }
}
