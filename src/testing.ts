export * from '@netyard/core/testing';
