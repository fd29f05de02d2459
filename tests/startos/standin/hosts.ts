// The addresses that StartOS lists for each host. All of them are on loopback.

import type { T } from '@start9labs/start-sdk'

const address = (
  hostname: string,
  port: number,
  metadata: T.HostnameMetadata,
  differences: Partial<T.HostnameInfo> = {},
): T.HostnameInfo => ({ hostname, port, metadata, ssl: true, public: false, ...differences })

export const bridge = (port: number) =>
  address('127.0.0.1', port, { kind: 'ipv4', gateway: 'lxcbr0' }, { ssl: false })

export const lan = (port: number) => [
  address('127.0.0.2', port, { kind: 'ipv4', gateway: 'eth0' }),
  address('box.localhost', port, { kind: 'mdns', gateways: ['eth0'] }),
]

export const domain = (name: string) =>
  address(`${name}.localhost`, 443, { kind: 'public-domain', gateway: 'wg0' }, { public: true })

export const onion = (name: string, { ssl = false } = {}) =>
  address(
    `${name}.localhost`,
    ssl ? 443 : 80,
    { kind: 'plugin', packageId: 'tor', removeAction: null, overflowActions: [], info: null },
    { ssl, public: true },
  )

/** As much of a host as the SDK reads. */
export function host(
  { id, addressInfo }: Pick<T.ServiceInterface, 'id' | 'addressInfo'>,
  available: T.HostnameInfo[],
) {
  const binding = {
    addresses: { enabled: [], disabled: [], available },
    interfaces: { [id]: { id, addressInfo } },
  }
  return { bindings: { [addressInfo.internalPort]: binding } }
}

export const btcpayInterface = {
  id: 'main',
  addressInfo: {
    hostId: 'main',
    internalPort: 23000,
    scheme: 'http',
    sslScheme: 'https',
    username: null,
    suffix: '',
  },
}
