"""A notification daemon with the capabilities named as arguments. It prints each notification as a line of JSON.

A line of input, "ID ACTION", is a click. As on GNOME, three signals then follow each other at once.
"""
import json
import sys

from gi.repository import Gio, GLib

NAME = "org.freedesktop.Notifications"
PATH = "/org/freedesktop/Notifications"
NOTIFY = "".join(f'<arg type="{kind}" direction="in"/>' for kind in "s u s s s as a{sv} i".split())
INTERFACE = f"""<node><interface name="{NAME}">
  <method name="GetCapabilities"><arg type="as" direction="out"/></method>
  <method name="Notify">{NOTIFY}<arg type="u" direction="out"/></method>
  <method name="CloseNotification"><arg type="u" direction="in"/></method>
</interface></node>"""

bus = Gio.bus_get_sync(Gio.BusType.SESSION)
senders = {}


def on_call(_bus, sender, _path, _interface, method, arguments, invocation):
    if method == "GetCapabilities":
        invocation.return_value(GLib.Variant("(as)", (sys.argv[1:],)))
    elif method == "Notify":
        identifier = arguments[1] or len(senders) + 1
        senders[identifier] = sender
        invocation.return_value(GLib.Variant("(u)", (identifier,)))
        shown = {"id": identifier, "title": arguments[3], "body": arguments[4], "actions": arguments[5]}
        print(json.dumps(shown), flush=True)
    else:
        invocation.return_value(None)


def on_line(channel, _condition):
    number, _, action = channel.readline().strip().partition(" ")
    if not number:
        sys.exit()
    for signal, signature, value in [
        ("ActivationToken", "(us)", "token"),
        ("ActionInvoked", "(us)", action),
        ("NotificationClosed", "(uu)", 2),
    ]:
        bus.emit_signal(senders[int(number)], PATH, NAME, signal, GLib.Variant(signature, (int(number), value)))
    return True


bus.register_object(PATH, Gio.DBusNodeInfo.new_for_xml(INTERFACE).interfaces[0], on_call)
Gio.bus_own_name_on_connection(bus, NAME, Gio.BusNameOwnerFlags.NONE)
GLib.io_add_watch(GLib.IOChannel.unix_new(0), GLib.PRIORITY_DEFAULT, GLib.IO_IN | GLib.IO_HUP, on_line)
GLib.MainLoop().run()
