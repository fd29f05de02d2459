import type { T } from '@start9labs/start-sdk'
import { sdk } from './sdk'

export type Environment = Record<string, string>
export type Container = ReturnType<typeof daemonContainer>

/** `env` shows in process listings, so a secret goes in `line`, which is standard input. */
type Options = { env?: Environment; line?: string }

export const USER = 'keysat'
const TIMEOUT_MS = 60_000

const image = { imageId: 'keysat' } as const
const mounts = sdk.Mounts.of().mountVolume({
  volumeId: 'main',
  subpath: null,
  mountpoint: '/data',
  readonly: false,
})

export const daemonContainer = (effects: T.Effects) =>
  sdk.SubContainer.of(effects, image, mounts, 'keysat')

/** Drops what is unset, which `exec` would pass on as the word "undefined". */
export function withDatabase(variables: Record<string, string | null | undefined>): Environment {
  const environment: Environment = { KEYSAT_DB_PATH: '/data/keysat.db' }
  for (const [name, value] of Object.entries(variables)) {
    if (value) environment[name] = value
  }
  return environment
}

/** The only call of `exec`, whose signature changes in the next SDK. */
export async function exec(container: Pick<Container, 'exec'>, args: string[], options: Options) {
  const { exitCode, exitSignal, stdout, stderr } = await container.exec(
    ['keysat', ...args],
    {
      user: USER,
      env: withDatabase(options.env ?? {}),
      // Without the newline, an empty line would leave standard input open.
      input: options.line === undefined ? undefined : `${options.line}\n`,
    },
    TIMEOUT_MS,
  )
  const complaint = stderr
    .toString()
    .trim()
    .replace(/^keysat: /, '')
  const ending = `keysat ${args[0]} ended with ${exitSignal ?? `code ${exitCode}`}`
  return { stdout: stdout.toString(), problem: exitCode === 0 ? null : complaint || ending }
}

/** Runs a subcommand, with the service running or stopped. A refusal is thrown in its own words. */
export async function run(effects: T.Effects, args: string[], options: Options = {}) {
  const { stdout, problem } = await sdk.SubContainer.withTemp(
    effects,
    image,
    mounts,
    `keysat-${args[0]}`,
    (container) => exec(container, args, options),
  )
  if (problem) throw new Error(problem)
  return stdout
}
