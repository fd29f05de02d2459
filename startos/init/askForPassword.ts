import { setPassword } from '../actions/setPassword'
import { i18n } from '../i18n'
import { sdk } from '../sdk'

export const askForPassword = sdk.setupOnInit(async (effects, kind) => {
  if (kind !== 'install') return
  await sdk.action.createOwnTask(effects, setPassword, 'critical', {
    reason: i18n('choosePassword'),
  })
})
