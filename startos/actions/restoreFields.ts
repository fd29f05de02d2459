import { isFile } from '../files/services'
import { i18n } from '../i18n'
import { DATABASE } from '../keysat'
import { sdk } from '../sdk'

export const restoreToggles = {
  overwrite: sdk.Value.toggle({ name: i18n('overwrite'), default: false }),
  noHealing: sdk.Value.toggle({
    name: i18n('noHealing'),
    description: i18n('noHealingHelp'),
    default: false,
  }),
}

/** The binary would refuse too, but perhaps after a download, and in terms of its flag. */
export async function checkMayReplace({ overwrite }: { overwrite: boolean }) {
  if (!overwrite && (await isFile(sdk.volumes.main.subpath(DATABASE)))) {
    throw new Error(i18n('dataInTheWay', { toggle: i18n('overwrite') }))
  }
}

export function restoreFlags({ noHealing }: { noHealing?: boolean }) {
  return noHealing ? ['--overwrite', '--no-healing'] : ['--overwrite']
}
