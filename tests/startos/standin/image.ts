// The image, as scripts/build-rootfs lays it out, and what StartOS needs to find in it.

import { execFileSync } from 'node:child_process'
import { existsSync, readFileSync } from 'node:fs'
import { join, resolve } from 'node:path'

/** Returns the root folder. The binary is the ordinary one, since a static build takes minutes. */
export function buildImage(folder: string) {
  const BINARY = resolve(process.env.KEYSAT_BINARY ?? 'target/debug/keysat')
  execFileSync('scripts/build-rootfs', [folder], { env: { ...process.env, BINARY } })
  return join(folder, 'root')
}

export function copyImage(image: string, root: string) {
  execFileSync('cp', ['--archive', '--link', image, root])
}

/** StartOS mounts on it, and never makes it (`service/effects/subcontainer/sync.rs`). */
export const canLaunch = (root: string) => existsSync(join(root, 'proc'))

export function identityOf(root: string, user: string) {
  const entry = (file: string, field: number, value: string) => {
    const lines = readFileSync(join(root, 'etc', file), 'utf8').split('\n')
    const found = lines.map((line) => line.split(':')).find((fields) => fields[field] === value)
    if (!found) throw new Error(`the image's /etc/${file} lacks ${value}`)
    return found
  }
  const [, , uid, gid] = entry('passwd', 0, user)
  entry('group', 2, gid)
  return { uid: Number(uid), gid: Number(gid) }
}

export function programIn(root: string, name: string) {
  const folder = /^ENV .*\bPATH=(\S+)/m.exec(readFileSync('Dockerfile', 'utf8'))?.[1]
  const program = join(root, folder ?? '', name)
  if (!existsSync(program)) throw new Error(`the image has no ${name} on its PATH`)
  return program
}
