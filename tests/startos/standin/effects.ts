// The calls that a package makes to StartOS, and what StartOS remembers of them.

import { randomUUID } from 'node:crypto'
import { rmSync } from 'node:fs'
import { join } from 'node:path'
import type { T } from '@start9labs/start-sdk'
import { btcpayInterface, host } from './hosts'
import { copyImage } from './image'
import type { Machine } from './machine'
import type { Services } from './services'

type HostQuery = { packageId?: string; hostId: string; callback?: () => void }
type World = { machine: Machine; records: Records; network: Network; services: Services }

export class Records {
  dataVersion: string | null = null
  dependencies: T.DependencyRequirement[] = []
  readonly interfaces = new Map<string, T.ServiceInterface>()
  readonly actions = new Map<string, T.ActionMetadata>()
  /** By replay id. */
  readonly tasks = new Map<string, T.CreateTaskParams>()
  readonly health = new Map<string, T.SetHealth>()
}

export class Network {
  private readonly addresses = new Map<string, T.HostnameInfo[]>()
  private watchers: (() => void)[] = []

  /** `name` is one of our host ids, or another package's id. Null uninstalls that package. */
  set(name: string, addresses: T.HostnameInfo[] | null) {
    if (addresses) this.addresses.set(name, addresses)
    else this.addresses.delete(name)
    for (const notify of this.watchers.splice(0)) notify()
  }

  find({ packageId, hostId, callback }: HostQuery, records: Records) {
    if (callback) this.watchers.push(callback)
    const listed = packageId ? btcpayInterface : records.interfaces.get(hostId)
    const addresses = this.addresses.get(packageId ?? hostId)
    return listed?.addressInfo.hostId === hostId && addresses ? host(listed, addresses) : null
  }
}

/** One run of init, main or an action. Its watchers end when it is left. */
export function context(
  { machine: { folder, image }, records, network, services }: World,
  constRetry?: () => void,
) {
  const family: { isInContext: boolean }[] = []
  const onLeave: (() => void)[] = []
  const accept = async () => null
  const calls = {
    ...services.calls,
    eventId: randomUUID(),
    onLeaveContext: (callback: () => void) => onLeave.push(callback),
    getDataVersion: async () => records.dataVersion,
    setDataVersion: async ({ version }: { version: string | null }) => {
      records.dataVersion = version
    },
    setInitProgress: accept,
    setBackupProgress: accept,
    bind: accept,
    clearBindings: accept,
    clearServiceInterfaces: accept,
    exportServiceInterface: async (listed: T.ServiceInterface) =>
      records.interfaces.set(listed.id, listed),
    setDependencies: async ({ dependencies }: Pick<Records, 'dependencies'>) => {
      records.dependencies = dependencies
    },
    getHostInfo: async (query: HostQuery) => network.find(query, records),
    getOsIp: async () => '127.0.0.1',
    setHealth: async (health: T.SetHealth) => records.health.set(health.id, health),
    action: {
      clear: accept,
      export: async ({ id, metadata }: { id: string; metadata: T.ActionMetadata }) =>
        records.actions.set(id, metadata),
      createTask: async (task: T.CreateTaskParams) => records.tasks.set(task.replayId, task),
      clearTasks: async ({ only }: { only: string[] }) =>
        only.map((id) => records.tasks.delete(id)),
    },
    subcontainer: {
      createFs: async () => {
        const guid = randomUUID()
        copyImage(image, join(folder, guid))
        return [join(folder, guid), guid]
      },
      destroyFs: async ({ guid }: { guid: string }) =>
        rmSync(join(folder, guid), { recursive: true }),
    },
  }
  const child = (): T.Effects => {
    const effects = { ...calls, child, constRetry, isInContext: true }
    family.push(effects)
    // A call that is not listed above fails the test.
    return effects as unknown as T.Effects
  }
  const leave = () => {
    for (const effects of family) effects.isInContext = false
    for (const callback of onLeave.splice(0)) callback()
  }
  return { effects: child(), leave }
}
