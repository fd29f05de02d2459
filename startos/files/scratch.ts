import { lchown, mkdtemp, readdir, rm, writeFile } from 'node:fs/promises'
import { basename } from 'node:path'
import { DATA } from '../keysat'
import { DAEMON_ID } from '../ownership'
import { sdk } from '../sdk'

const PREFIX = '.incoming-'
const volume = sdk.volumes.main

export type Scratch = {
  /** The folder, as a command sees it. */
  path: string
  /** Returns the file's path, as a command sees it. */
  put(name: string, content: string | AsyncIterable<Uint8Array>): Promise<string>
}

/** A private folder for a command's input. It is on the volume, which has room for a database. */
export async function withScratch<Result>(work: (scratch: Scratch) => Promise<Result>) {
  const folder = basename(await mkdtemp(volume.subpath(PREFIX)))
  const path = `${DATA}/${folder}`
  const put: Scratch['put'] = async (name, content) => {
    const file = volume.subpath(`${folder}/${name}`)
    await writeFile(file, content, { flag: 'wx', mode: 0o600 })
    await lchown(file, DAEMON_ID, DAEMON_ID)
    return `${path}/${name}`
  }
  try {
    await lchown(volume.subpath(folder), DAEMON_ID, DAEMON_ID)
    return await work({ path, put })
  } finally {
    await remove(folder)
  }
}

/** After a power cut, a copy of someone's keys may be left. */
export async function clearScratch() {
  for (const name of await readdir(volume.path)) {
    if (name.startsWith(PREFIX)) await remove(name)
  }
}

const remove = (folder: string) => rm(volume.subpath(folder), { recursive: true, force: true })
