"""The panel's side of a tray icon. Answers each line of its input with one line of JSON.

"read" gives the newest icon's file and menu, and "click ID" clicks an item.
"""
import json
import sys

from gi.repository import Gio, GLib

WATCHER = "org.kde.StatusNotifierWatcher"
MENU = "com.canonical.dbusmenu"
INTERFACE = f"""<node><interface name="{WATCHER}">
  <method name="RegisterStatusNotifierItem"><arg type="s" direction="in"/></method>
  <property name="IsStatusNotifierHostRegistered" type="b" access="read"/>
</interface></node>"""

bus = Gio.bus_get_sync(Gio.BusType.SESSION)
icons = []


def register(_bus, sender, _path, _interface, _method, arguments, invocation):
    icons.append((sender, arguments[0]))
    invocation.return_value(None)


def call(owner, path, interface, method, signature, *arguments):
    return bus.call_sync(owner, path, interface, method, GLib.Variant(signature, arguments), None, 0, 60_000).unpack()


def item(node):
    identifier, properties, children = node
    return {
        "id": identifier,
        "label": properties.get("label", "").replace("__", "_"),
        "checked": properties.get("toggle-state") == 1,
        "items": [item(child) for child in children],
    }


def answer(command, identifier=None):
    owner, path = icons[-1]
    [icon] = call(owner, path, "org.freedesktop.DBus.Properties", "GetAll", "(s)", "org.kde.StatusNotifierItem")
    if command == "click":
        return call(owner, icon["Menu"], MENU, "Event", "(isvu)", int(identifier), "clicked", GLib.Variant("i", 0), 0)
    _revision, root = call(owner, icon["Menu"], MENU, "GetLayout", "(iias)", 0, -1, [])
    return {"icon": f"{icon['IconThemePath']}/{icon['IconName']}.png", "items": item(root)["items"]}


def on_line(channel, _condition):
    words = channel.readline().split()
    if not words:
        sys.exit()
    try:
        reply = {"value": answer(*words)}
    except (GLib.Error, IndexError) as error:
        reply = {"error": str(error)}
    print(json.dumps(reply), flush=True)
    return True


interface = Gio.DBusNodeInfo.new_for_xml(INTERFACE).interfaces[0]
bus.register_object("/StatusNotifierWatcher", interface, register, lambda *_: GLib.Variant("b", True))
Gio.bus_own_name_on_connection(bus, WATCHER, Gio.BusNameOwnerFlags.NONE)
GLib.io_add_watch(GLib.IOChannel.unix_new(0), GLib.PRIORITY_DEFAULT, GLib.IO_IN | GLib.IO_HUP, on_line)
GLib.MainLoop().run()
