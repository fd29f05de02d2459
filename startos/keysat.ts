import type { T } from '@start9labs/start-sdk'
import { i18n } from './i18n'
import { sdk } from './sdk'

export type Environment = Record<string, string>
export type Container = ReturnType<typeof daemonContainer>

export type Ending = { stdout: string; problem: string | null }

type Options = {
  /** It shows in process listings, so a secret goes in `line`, which is standard input. */
  env?: Environment
  line?: string
  /** Kills the command, in place of the usual time limit. */
  deadline?: AbortController
}

export const USER = 'keysat'
export const DATA = '/data'
export const DATABASE = 'keysat.db'
// An action may run two commands in its 120 seconds.
const TIMEOUT_MS = 55_000

export const IMAGE = { imageId: 'keysat' } as const
const mounts = sdk.Mounts.of().mountVolume({
  volumeId: 'main',
  subpath: null,
  mountpoint: DATA,
  readonly: false,
})

export const daemonContainer = (effects: T.Effects) =>
  sdk.SubContainer.of(effects, IMAGE, mounts, 'keysat')

/** Drops what is unset, which `exec` would pass on as the word "undefined". */
export function withDatabase(variables: Record<string, string | null | undefined>): Environment {
  const environment: Environment = { KEYSAT_DB_PATH: `${DATA}/${DATABASE}` }
  for (const [name, value] of Object.entries(variables)) {
    if (value) environment[name] = value
  }
  return environment
}

/** The only call of `exec`, whose signature changes in the next SDK. */
export async function exec(
  container: Pick<Container, 'exec'>,
  args: string[],
  options: Options,
): Promise<Ending> {
  options.deadline?.signal.throwIfAborted()
  const { exitCode, exitSignal, stdout, stderr } = await container.exec(
    ['keysat', ...args],
    {
      user: USER,
      env: withDatabase(options.env ?? {}),
      // Without the newline, an empty line would leave standard input open.
      input: options.line === undefined ? undefined : `${options.line}\n`,
    },
    options.deadline ? null : TIMEOUT_MS,
    options.deadline,
  )
  const complaint = stderr
    .toString()
    .trim()
    // A restore prints its progress first.
    .replace(/^(?:.*\n)*?keysat: /, '')
  const ending = i18n('commandEnded', { command: args[0], ending: `${exitSignal ?? exitCode}` })
  return { stdout: stdout.toString(), problem: exitCode === 0 ? null : complaint || ending }
}

/** Runs a subcommand, with the service running or stopped. */
export function attempt(effects: T.Effects, args: string[], options: Options) {
  return sdk.SubContainer.withTemp(effects, IMAGE, mounts, `keysat-${args[0]}`, (container) =>
    exec(container, args, options),
  )
}

/** As `attempt`, but a refusal is thrown, in its own words. */
export async function run(effects: T.Effects, args: string[], options: Options = {}) {
  const { stdout, problem } = await attempt(effects, args, options)
  if (problem) throw new Error(problem)
  return stdout
}
