import { License } from './licensing.mjs'

const license = await License.open({ trial: true })
if (!license.status().isActive) await license.buy((url) => console.log('Pay at', url))
if (license.has('export')) console.log('Export is unlocked')
console.log(license.status())
