/** A listener as StartOS knows it. Each host here exports one interface, under the same id. */
export type Endpoint = { packageId?: string; hostId: string; internalPort: number }

export const shop: Endpoint = { hostId: 'shop', internalPort: 8080 }
export const admin: Endpoint = { hostId: 'admin', internalPort: 8081 }
export const btcpay: Endpoint = { packageId: 'btcpayserver', hostId: 'main', internalPort: 23000 }
