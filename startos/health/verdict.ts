export type Verdict = { result: 'success' | 'disabled' | 'failure'; message: string }
