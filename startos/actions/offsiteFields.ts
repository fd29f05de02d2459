import { i18n } from '../i18n'
import { sdk } from '../sdk'

export const destination = {
  url: sdk.Value.text({
    name: i18n('destination'),
    description: i18n('destinationHelp'),
    required: true,
    default: null,
    inputmode: 'url',
  }),
  username: sdk.Value.text({ name: i18n('storageUser'), required: false, default: null }),
  password: sdk.Value.text({
    name: i18n('storagePassword'),
    required: false,
    default: null,
    masked: true,
  }),
}

type Typed = { url: string; username?: string | null; password?: string | null }

/** The binary would refuse such an address too, but only once it has shown in process listings. */
export function destinationOf({ url, username, password }: Typed) {
  if (/\/\/[^/]*@/.test(url)) throw new Error(i18n('addressHoldsSecret'))
  if (/[\r\n]/.test(password ?? '')) throw new Error(i18n('passwordOnOneLine'))
  const user = username?.trim()
  return { url: url.trim(), options: user ? [`--username=${user}`] : [], password: password ?? '' }
}
