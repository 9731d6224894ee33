// Wine 8 does not know TCP_KEEPALIVE, and Node fails to connect a socket that asks for it.
const { Socket } = process.getBuiltinModule('node:net');

Socket.prototype.setKeepAlive = function () {
  return this;
};
