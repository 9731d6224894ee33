export * from '../../support/index.mjs';
export * from './notifications.mjs';
export * from './session.mjs';
export * from './tray.mjs';
export * from './webdriver.mjs';
