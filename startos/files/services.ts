// Reading a file that another service on the box holds.

import { constants, lstat, open, readdir } from 'node:fs/promises'
import type { T } from '@start9labs/start-sdk'
import { i18n } from '../i18n'
import { IMAGE } from '../keysat'
import { manifest } from '../manifest'
import { sdk } from '../sdk'

const MAX_SUGGESTIONS = 10

/** Their titles, by package id. */
export async function otherServices(effects: T.Effects) {
  const titles: Record<string, string> = {}
  for (const packageId of await effects.getInstalledPackages()) {
    if (packageId === manifest.id) continue
    titles[packageId] = (await effects.getServiceManifest({ packageId })).title
  }
  return titles
}

/** `work` gets a folder that holds each of the service's volumes, read-only, under its id. */
export async function withVolumesOf<Result>(
  effects: T.Effects,
  packageId: string,
  work: (folder: string) => Promise<Result>,
) {
  let mounts = sdk.Mounts.of()
  for (const volumeId of (await effects.getServiceManifest({ packageId })).volumes) {
    mounts = mounts.mountDependency({
      dependencyId: packageId,
      volumeId,
      subpath: null,
      mountpoint: `/mnt/${volumeId}`,
      readonly: true,
    })
  }
  return sdk.SubContainer.withTemp(effects, IMAGE, mounts, 'keysat-source', (container) =>
    work(container.subpath('/mnt')),
  )
}

/** The one path below `folder` that ends in `name`. An operator cannot know a service's layout. */
export async function find(folder: string, name: string, signal: AbortSignal) {
  const ending = `/${name.replace(/^\/+/, '')}`
  const matches: string[] = []
  const similar: string[] = []
  const suffix = /\.[^./]+$/.exec(name)?.[0] ?? ''
  for await (const path of filesBelow(folder, '', signal)) {
    if (path.endsWith(ending)) matches.push(path)
    else if (similar.length < MAX_SUGGESTIONS && path.endsWith(suffix)) similar.push(path)
  }
  if (matches.includes(ending)) return folder + ending
  if (matches.length === 1) return folder + matches[0]
  if (matches.length) {
    throw new Error(i18n('severalFiles', { files: matches.slice(0, MAX_SUGGESTIONS).join(', ') }))
  }
  const hint = similar.length ? ` ${i18n('similarFiles', { files: similar.join(', ') })}` : ''
  throw new Error(i18n('noSuchFile', { name }) + hint)
}

/** Links are left out, here and in `read`: they would lead into our own files. */
async function* filesBelow(root: string, path: string, signal: AbortSignal): AsyncIterable<string> {
  signal.throwIfAborted()
  for (const entry of (await readdir(root + path, { withFileTypes: true }).catch(ifGone)) ?? []) {
    if (entry.isDirectory()) yield* filesBelow(root, `${path}/${entry.name}`, signal)
    else if (entry.isFile()) yield `${path}/${entry.name}`
  }
}

export async function* read(path: string, signal: AbortSignal): AsyncIterable<Uint8Array> {
  const file = await open(path, constants.O_RDONLY | constants.O_NOFOLLOW)
  for await (const chunk of file.createReadStream()) {
    signal.throwIfAborted()
    yield chunk
  }
}

export const isFile = async (path: string) => (await lstat(path).catch(ifGone))?.isFile() === true

function ifGone(error: NodeJS.ErrnoException) {
  if (error.code !== 'ENOENT') throw error
  return null
}
