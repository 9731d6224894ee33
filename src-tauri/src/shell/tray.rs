//! Draws the tray. Only the items that changed are replaced, so an open menu stays open.

use tauri::image::Image;
use tauri::menu::{CheckMenuItem, IsMenuItem, Menu, MenuItem, MenuItemKind, PredefinedMenuItem, Submenu};
use tauri::tray::TrayIconBuilder;
use tauri::{AppHandle, Wry, include_image};

use super::menu_id;
use crate::platform;
use crate::view::menu::{Icon, Item, Tray};

pub struct TrayIcon {
    app: AppHandle,
    drawn: Option<Drawn>,
}

struct Drawn {
    widget: tauri::tray::TrayIcon,
    icon: Icon,
    menu: Menu<Wry>,
    nodes: Vec<Node>,
}

struct Node {
    /// A submenu's items are not here but in `children`.
    item: Item,
    widget: MenuItemKind<Wry>,
    children: Vec<Node>,
}

impl TrayIcon {
    pub fn new(app: AppHandle) -> Self {
        Self { app, drawn: None }
    }

    pub fn draw(&mut self, tray: Tray) {
        if platform::can_draw_tray()
            && let Err(error) = self.try_to_draw(tray)
        {
            tracing::warn!("The tray could not be drawn: {error}");
        }
    }

    fn try_to_draw(&mut self, tray: Tray) -> tauri::Result<()> {
        let tooltip = format!("Holdgate: {}", tray.summary);
        let Some(drawn) = &mut self.drawn else {
            let (menu, mut nodes) = (Menu::new(&self.app)?, Vec::new());
            sync(&self.app, Parent::Menu(&menu), &mut nodes, tray.items)?;
            let builder = TrayIconBuilder::with_id("holdgate").menu(&menu).tooltip(tooltip);
            let widget = builder.icon(picture(tray.icon)).build(&self.app)?;
            self.drawn = Some(Drawn { widget, icon: tray.icon, menu, nodes });
            return Ok(());
        };
        sync(&self.app, Parent::Menu(&drawn.menu), &mut drawn.nodes, tray.items)?;
        if drawn.icon != tray.icon {
            drawn.widget.set_icon(Some(picture(tray.icon)))?;
            drawn.icon = tray.icon;
        }
        drawn.widget.set_tooltip(Some(tooltip))
    }
}

fn picture(icon: Icon) -> Image<'static> {
    match icon {
        Icon::Well => include_image!("../icons/generated/tray-well.png"),
        Icon::NeedsYou => include_image!("../icons/generated/tray-needs-you.png"),
        Icon::Offline => include_image!("../icons/generated/tray-offline.png"),
    }
}

#[derive(Clone, Copy)]
enum Parent<'a> {
    Menu(&'a Menu<Wry>),
    Submenu(&'a Submenu<Wry>),
}

impl Parent<'_> {
    fn insert(self, widget: &dyn IsMenuItem<Wry>, position: usize) -> tauri::Result<()> {
        match self {
            Self::Menu(menu) => menu.insert(widget, position),
            Self::Submenu(menu) => menu.insert(widget, position),
        }
    }

    fn remove(self, nodes: &mut Vec<Node>, position: usize) -> tauri::Result<()> {
        match self {
            Self::Menu(menu) => menu.remove_at(position)?,
            Self::Submenu(menu) => menu.remove_at(position)?,
        };
        nodes.remove(position);
        Ok(())
    }
}

fn sync(app: &AppHandle, parent: Parent, nodes: &mut Vec<Node>, items: Vec<Item>) -> tauri::Result<()> {
    let (wanted, children): (Vec<_>, Vec<_>) = items.into_iter().map(without_children).unzip();
    for (position, (item, children)) in wanted.iter().zip(children).enumerate() {
        // A separator in the way goes too: one that is wanted further down would push all else ahead of it.
        let is_stale = |node: &Node| match node.item {
            Item::Separator => *item != Item::Separator,
            _ => !wanted[position..].contains(&node.item),
        };
        while nodes.get(position).is_some_and(is_stale) {
            parent.remove(nodes, position)?;
        }
        if nodes.get(position).is_none_or(|node| node.item != *item) {
            let widget = widget_for(app, item)?;
            parent.insert(&widget, position)?;
            nodes.insert(position, Node { item: item.clone(), widget, children: Vec::new() });
        }
        let node = &mut nodes[position];
        match (&node.widget, item) {
            (MenuItemKind::Submenu(menu), _) => {
                sync(app, Parent::Submenu(menu), &mut node.children, children)?
            }
            (MenuItemKind::Check(check), Item::Check(_, checked, _)) => check.set_checked(*checked)?,
            _ => {}
        }
    }
    while nodes.len() > wanted.len() {
        parent.remove(nodes, wanted.len())?;
    }
    Ok(())
}

fn without_children(item: Item) -> (Item, Vec<Item>) {
    match item {
        Item::Submenu(label, children) => (Item::Submenu(label, Vec::new()), children),
        other => (other, Vec::new()),
    }
}

fn widget_for(app: &AppHandle, item: &Item) -> tauri::Result<MenuItemKind<Wry>> {
    const NO_SHORTCUT: Option<&str> = None;
    // A lone ampersand would mark a shortcut.
    let text = |label: &str| label.replace('&', "&&");
    Ok(match item {
        Item::Text(label) => MenuItem::new(app, text(label), false, NO_SHORTCUT)?.kind(),
        Item::Button(label, action) => {
            MenuItem::with_id(app, menu_id(action), text(label), true, NO_SHORTCUT)?.kind()
        }
        Item::Check(label, checked, action) => {
            CheckMenuItem::with_id(app, menu_id(action), text(label), true, *checked, NO_SHORTCUT)?.kind()
        }
        Item::Submenu(label, _) => Submenu::new(app, text(label), true)?.kind(),
        Item::Separator => PredefinedMenuItem::separator(app)?.kind(),
    })
}
