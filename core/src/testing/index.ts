export { type ContractCase, type ContractSubject, pluginContract } from './contract.ts';
export {
  createMock,
  type Mock,
  type MockAnswer,
  type MockOptions,
  type MockRequest,
  type MockResponse,
} from './mock.ts';
export { cacheStoreContract } from './store-contract.ts';
