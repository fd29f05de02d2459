import type { T } from '@start9labs/start-sdk'
import type { Endpoint } from './endpoints'
import { sdk } from './sdk'

type Reach = 'public-domain' | 'onion' | 'public-ip' | 'mdns' | 'private'

export type Address = { origin: string; reach: Reach; ssl: boolean }

const FOR_BUYERS: Reach[] = ['public-domain', 'onion', 'public-ip', 'mdns', 'private']
/** The operator is usually at home, and often without a Tor browser. */
const FOR_OPERATOR: Reach[] = ['public-domain', 'mdns', 'private', 'public-ip', 'onion']

function reachOf({ metadata, public: isPublic }: T.HostnameInfo): Reach {
  if (metadata.kind === 'plugin' && metadata.packageId === 'tor') return 'onion'
  if (metadata.kind === 'mdns') return 'mdns'
  if (!isPublic) return 'private'
  return metadata.kind === 'ipv4' || metadata.kind === 'ipv6' ? 'public-ip' : 'public-domain'
}

/** Watches only what `select` returns, so that other changes of address restart nothing. */
export function fromAddresses<Selected>(
  effects: T.Effects,
  { packageId, hostId, internalPort }: Endpoint,
  select: (addresses: Address[]) => Selected,
) {
  return sdk.host.get(effects, { packageId, hostId }, (host) => {
    const listed = host?.bindings[internalPort]?.interfaces[hostId]?.addressInfo.nonLocal
    return select(
      listed?.hostnames.map((hostname) => ({
        origin: new URL(listed.toUrl(hostname)).origin,
        reach: reachOf(hostname),
        ssl: hostname.ssl,
      })) ?? [],
    )
  })
}

function ranked(addresses: Address[], order: Reach[]): string[] {
  // No browser trusts the box's certificate for an onion address, which needs none.
  const awkward = ({ reach, ssl }: Address) => Number(reach === 'onion' ? ssl : !ssl)
  return [...addresses]
    .sort(
      (a, b) =>
        order.indexOf(a.reach) - order.indexOf(b.reach) ||
        awkward(a) - awkward(b) ||
        a.origin.localeCompare(b.origin),
    )
    .map(({ origin }) => origin)
}

/** Best first. */
export const forBuyers = (addresses: Address[]) => ranked(addresses, FOR_BUYERS)
export const forOperator = (addresses: Address[]) => ranked(addresses, FOR_OPERATOR)

/** Those that a seller can build into an app. */
export const lasting = (addresses: Address[]) =>
  forBuyers(addresses.filter(({ reach }) => reach === 'public-domain' || reach === 'onion'))

/** Where packages on this box reach an endpoint; undefined while it is not installed. */
export async function bridgeUrl(effects: T.Effects, endpoint: Endpoint) {
  const address = await sdk.host.getBridgeAddress(effects, { ...endpoint, ssl: false }).const()
  return address ? `http://${address}` : undefined
}
