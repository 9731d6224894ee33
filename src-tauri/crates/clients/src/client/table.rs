//! One row for each client. A new one also needs a sample in `tests/files/samples.mjs` and a line in `docs/clients.md`.

use holdgate_api::Transport;

use super::list_habit::ListHabit::{DropsPrefixed, SearchesUpTo, TakesAtMost};
use super::row::Switch::*;
use super::row::{Row, Syntax, Timeout, USUAL};
use crate::document::Format;

const TYPED_ENTRY: &str = r#"{"type": "stdio", "command": "PROGRAM", "args": "ARGS"}"#;
const DISABLED: Option<(&str, bool)> = Some(("disabled", true));
const NOT_ENABLED: Option<(&str, bool)> = Some(("enabled", false));

const LIKE_CODEX: Row = Row {
    format: Format::Toml,
    list: &["mcp_servers"],
    syntax: Syntax::None,
    off_switch: NOT_ENABLED,
    timeout: Timeout::seconds("tool_timeout_sec", 600),
    ..USUAL
};

const LIKE_GEMINI: Row = Row {
    syntax: Syntax::Dollar,
    waits_seconds: Some(600),
    timeout: Timeout::milliseconds("timeout", 1200),
    ..USUAL
};

const LIKE_OPENCODE: Row = Row {
    list: &["mcp"],
    syntax: Syntax::BareBraces,
    switches: &[
        ByName(&["mcp"]),
        ByName(&["mcp", "servers"]),
        LastToolRule(&["tools"], "{}_"),
        LastToolRule(&["permission"], "{}_"),
        LastToolRule(&["permissions"], "{}_"),
    ],
    entry: r#"{"type": "local", "command": "PROGRAM ARGS"}"#,
    env_key: "environment",
    off_switch: NOT_ENABLED,
    waits_seconds: Some(60),
    timeout: Timeout::milliseconds("timeout", 600),
    ..USUAL
};

const OPENCODE_2: Row = Row {
    list: &["mcp", "servers"],
    off_switch: DISABLED,
    waits_seconds: Some(3600),
    timeout: None,
    keep_loaded: Some(("codemode", "false")),
    ..LIKE_OPENCODE
};

pub(super) const ROWS: &[Row] = &[
    Row {
        id: "claude-desktop",
        title: "Claude Desktop",
        announces: &["claude-ai"],
        file: "APP/Claude/claude_desktop_config.json",
        preferred: &[
            "windows:$LOCALAPPDATA/Packages/Claude_*/LocalCache/Roaming/Claude/claude_desktop_config.json",
        ],
        syntax: Syntax::None,
        waits_seconds: Some(240),
        ..USUAL
    },
    Row {
        id: "claude-code",
        title: "Claude Code",
        announces: &["claude-code"],
        file: "$CLAUDE_CONFIG_DIR/.claude.json | ~/.claude.json",
        folder: Some("~/.claude"),
        project_files: &[".mcp.json"],
        variable_files: &[
            "PROJECT/.claude/settings.local.json",
            "PROJECT/.claude/settings.json",
            "$CLAUDE_CONFIG_DIR/settings.json | ~/.claude/settings.json",
        ],
        settings: &[
            "$CLAUDE_CONFIG_DIR/.claude.json | ~/.claude.json",
            "$CLAUDE_CONFIG_DIR/settings.json | ~/.claude/settings.json",
            "PROJECT/.claude/settings.json",
            "PROJECT/.claude/settings.local.json",
            "linux:/etc/claude-code/managed-settings.json | SYSTEM/ClaudeCode/managed-settings.json",
        ],
        switches: &[
            Superseded("linux:/etc/claude-code/managed-mcp.json | SYSTEM/ClaudeCode/managed-mcp.json"),
            Off(&["disabledMcpServers"]),
            OffInProjectFile(&["disabledMcpjsonServers"]),
            Off(&["deniedMcpServers"]),
            Only(&["allowedMcpServers"]),
            ToolsOff(&["permissions", "deny"], "mcp__{}__"),
            ToolsAsk(&["permissions", "ask"], "mcp__{}__"),
        ],
        entry: TYPED_ENTRY,
        waits_seconds: Some(3600),
        // Its own total of 28 hours. Naming it lifts the shorter limit on silence.
        timeout: Timeout::milliseconds("timeout", 28 * 3600),
        list_habit: SearchesUpTo(800),
        keep_loaded: Some(("alwaysLoad", "true")),
        ..USUAL
    },
    Row {
        id: "cursor",
        title: "Cursor",
        announces: &["cursor-vscode"],
        file: "~/.cursor/mcp.json",
        project_files: &[".cursor/mcp.json"],
        http_falls_back: true,
        settings: &["~/.cursor/cli-config.json", "PROJECT/.cursor/cli.json"],
        switches: &[ToolsOff(&["permissions", "deny"], "Mcp({}:")],
        waits_seconds: Some(60),
        list_habit: SearchesUpTo(usize::MAX),
        ..USUAL
    },
    Row {
        id: "vscode",
        title: "VS Code",
        announces: &["Visual Studio Code"],
        file: "$VSCODE_PORTABLE/user-data/User/mcp.json | $VSCODE_APPDATA/Code/User/mcp.json | APP/Code/User/mcp.json",
        editions: &["CODE/mcp.json"],
        also: &["CODE/profiles/*/mcp.json", "CODE/settings.json"],
        project_files: &[".vscode/mcp.json", ".vscode/settings.json", "*.code-workspace"],
        list: &["servers"],
        syntax: Syntax::BracedAndTilde,
        http_falls_back: true,
        settings: &["HERE/settings.json"],
        switches: &[
            AllOff(&["chat.mcp.access"], &["none", "registry"]),
            AllOff(&["chat.mcp.enabled"], &["false"]),
            AllOff(&["chat.disableAIFeatures"], &["true"]),
        ],
        entry: TYPED_ENTRY,
        waits_seconds: Some(3600),
        list_habit: TakesAtMost(128),
        ..USUAL
    },
    Row {
        id: "windsurf",
        title: "Windsurf",
        announces: &["windsurf-client"],
        file: "~/.codeium/windsurf/mcp_config.json",
        preferred: &["windows:APP/devin/mcp_config.json | CONFIG/devin/mcp_config.json"],
        editions: &["~/.codeium/windsurf-*/mcp_config.json", "~/.codeium/mcp_config.json"],
        project_files: &[".devin/mcp_config.json", ".windsurf/mcp_config.json"],
        off_switch: DISABLED,
        waits_seconds: Some(60),
        list_habit: TakesAtMost(100),
        ..USUAL
    },
    Row {
        id: "zed",
        title: "Zed",
        file: "windows:APP/Zed/settings.json | macos:~/.config/zed/settings.json | CONFIG/zed/settings.json",
        editions: &["~/.var/app/dev.zed.Zed*/config/zed/settings.json"],
        project_files: &[".zed/settings.json"],
        list: &["context_servers"],
        syntax: Syntax::None,
        settings: &[
            "windows:APP/Zed/settings.json | macos:~/.config/zed/settings.json | CONFIG/zed/settings.json",
        ],
        switches: &[
            AllOff(&["disable_ai"], &["true"]),
            Profile(&["agent"]),
            LastToolRule(&["agent", "tool_permissions", "tools"], "mcp:{}:"),
        ],
        off_switch: NOT_ENABLED,
        waits_seconds: Some(60),
        timeout: Timeout::seconds("timeout", 600),
        ..USUAL
    },
    Row {
        id: "cline",
        title: "Cline",
        announces: &["@cline/"],
        file: "$CLINE_MCP_SETTINGS_PATH | $CLINE_DATA_DIR/settings/cline_mcp_settings.json \
               | $CLINE_DIR/data/settings/cline_mcp_settings.json | ~/.cline/data/settings/cline_mcp_settings.json",
        editions: &["EDITORS/globalStorage/*.claude-dev/settings/cline_mcp_settings.json"],
        folder: Some("~/.cline"),
        untyped: Some(Transport::Sse),
        off_switch: DISABLED,
        waits_seconds: Some(60),
        timeout: Timeout::seconds("timeout", 600),
        ..USUAL
    },
    Row {
        id: "codex",
        title: "Codex CLI",
        announces: &["codex-mcp-client"],
        file: "$CODEX_HOME/config.toml | ~/.codex/config.toml",
        project_files: &[".codex/config.toml"],
        variable_files: &["$CODEX_HOME/.env | ~/.codex/.env"],
        waits_seconds: Some(300),
        list_habit: TakesAtMost(2048),
        ..LIKE_CODEX
    },
    Row {
        id: "gemini",
        title: "Gemini CLI",
        announces: &["gemini-cli"],
        file: "$GEMINI_CLI_HOME/.gemini/settings.json | ~/.gemini/settings.json",
        project_files: &[".gemini/settings.json"],
        variable_files: &[
            "HERE/.env",
            "PROJECT/.env",
            "$GEMINI_CLI_HOME/.gemini/.env | ~/.gemini/.env",
            "~/.env",
        ],
        settings: &[
            "$GEMINI_CLI_HOME/.gemini/settings.json | ~/.gemini/settings.json",
            "$GEMINI_CLI_HOME/.gemini/mcp-server-enablement.json | ~/.gemini/mcp-server-enablement.json",
            "$GEMINI_CLI_HOME/.gemini/policies/*.toml | ~/.gemini/policies/*.toml",
            "PROJECT/.gemini/policies/*.toml",
            "$GEMINI_CLI_SYSTEM_SETTINGS_PATH | linux:/etc/gemini-cli/settings.json \
             | macos:SYSTEM/GeminiCli/settings.json | $ProgramData/gemini-cli/settings.json",
        ],
        switches: &[
            AllOff(&["admin", "mcp", "enabled"], &["false"]),
            Off(&["mcp", "excluded"]),
            Off(&["excludeMCPServers"]),
            OnlyIfAny(&["mcp", "allowed"]),
            OnlyIfAny(&["allowMCPServers"]),
            ByName(&[]),
            ToolsOff(&["tools", "exclude"], "mcp_{}_"),
            ToolsOff(&["tools", "exclude"], "{}__"),
            ToolsOff(&["tools", "exclude"], ""),
            ToolsOff(&["excludeTools"], ""),
            LastToolRule(&["rule"], "mcp_{}_"),
        ],
        ..LIKE_GEMINI
    },
    Row {
        id: "goose",
        title: "Goose",
        announces: &["goose-cli", "goose-desktop"],
        file: "$GOOSE_PATH_ROOT/config/config.yaml | windows:APP/Block/goose/config/config.yaml \
               | CONFIG/goose/config.yaml",
        format: Format::Yaml,
        list: &["extensions"],
        syntax: Syntax::DollarInRemote,
        variable_files: &["HERE/secrets.yaml", "HERE/config.yaml"],
        empty_list_allows_all: true,
        settings: &["HERE/permission.yaml"],
        switches: &[ToolsOff(&["user", "never_allow"], "{}__"), ToolsAsk(&["user", "ask_before"], "{}__")],
        entry: r#"{"enabled": true, "type": "stdio", "name": "holdgate", "cmd": "PROGRAM", "args": "ARGS"}"#,
        env_key: "envs",
        off_switch: NOT_ENABLED,
        waits_seconds: Some(300),
        timeout: Timeout::seconds("timeout", 600),
        ..USUAL
    },
    Row {
        id: "opencode",
        title: "opencode",
        file: "CONFIG/opencode/opencode.json",
        preferred: &["CONFIG/opencode/opencode.jsonc"],
        also: &["CONFIG/opencode/config.json", "$OPENCODE_CONFIG", "$OPENCODE_CONFIG_DIR/opencode.json*"],
        project_files: &[
            ".opencode/opencode.json",
            ".opencode/opencode.jsonc",
            "opencode.json",
            "opencode.jsonc",
        ],
        settings: &[
            "CONFIG/opencode/config.json",
            "CONFIG/opencode/opencode.json",
            "CONFIG/opencode/opencode.jsonc",
            "$OPENCODE_CONFIG",
            "PROJECT/opencode.json",
            "PROJECT/opencode.jsonc",
            "PROJECT/.opencode/opencode.json",
            "PROJECT/.opencode/opencode.jsonc",
        ],
        successor: Some(&OPENCODE_2),
        ..LIKE_OPENCODE
    },
    Row {
        id: "amazon-q",
        title: "Amazon Q Developer",
        file: "~/.aws/amazonq/mcp.json",
        also: &["~/.aws/amazonq/cli-agents/*.json"],
        project_files: &[".amazonq/mcp.json", ".amazonq/cli-agents/*.json"],
        switches: &[ToolsOnly(&["tools"], "@{}/")],
        off_switch: DISABLED,
        waits_seconds: Some(120),
        timeout: Timeout::milliseconds("timeout", 600),
        ..USUAL
    },
    Row {
        id: "amp",
        title: "Amp",
        file: "$AMP_SETTINGS_FILE | windows:APP/amp/settings.json | CONFIG/amp/settings.json",
        editions: &["~/.config/amp/settings.json", "~/.config/amp/settings.jsonc"],
        project_files: &[".amp/settings.json", ".amp/settings.jsonc"],
        list: &["amp.mcpServers"],
        settings: &["$AMP_SETTINGS_FILE | windows:APP/amp/settings.json | CONFIG/amp/settings.json"],
        switches: &[
            ServerRules(&["amp.mcpPermissions"]),
            ToolsOff(&["amp.tools.disable"], "mcp__{}__"),
            FirstToolRule(&["amp.permissions"], "mcp__{}__"),
        ],
        off_switch: DISABLED,
        ..USUAL
    },
    Row {
        id: "antigravity",
        title: "Antigravity",
        file: "~/.gemini/config/mcp_config.json",
        editions: &["~/.gemini/antigravity*/mcp_config.json"],
        project_files: &[".agents/mcp_config.json"],
        ..USUAL
    },
    Row {
        id: "anythingllm",
        title: "AnythingLLM",
        file: "APP/anythingllm-desktop/storage/plugins/anythingllm_mcp_servers.json",
        folder: Some("APP/anythingllm-desktop"),
        ..USUAL
    },
    Row { id: "boltai", title: "BoltAI", file: "~/.boltai/mcp.json", ..USUAL },
    Row {
        id: "continue",
        title: "Continue",
        file: "$CONTINUE_GLOBAL_DIR/config.yaml | ~/.continue/config.yaml",
        also: &[
            "$CONTINUE_GLOBAL_DIR/config.json | ~/.continue/config.json",
            "$CONTINUE_GLOBAL_DIR/mcpServers/*.y*ml | ~/.continue/mcpServers/*.y*ml",
            "$CONTINUE_GLOBAL_DIR/mcpServers/*.json | ~/.continue/mcpServers/*.json",
        ],
        project_files: &[".continue/mcpServers/*"],
        format: Format::Yaml,
        lists_named_entries: true,
        syntax: Syntax::DoubleBraces,
        variable_files: &[
            "PROJECT/.env",
            "PROJECT/.continue/.env",
            "$CONTINUE_GLOBAL_DIR/.env | ~/.continue/.env",
        ],
        entry: r#"{"name": "holdgate", "command": "PROGRAM", "args": "ARGS"}"#,
        new_file: "name: Local Config\nversion: 1.0.0\nschema: v1\n",
        ..USUAL
    },
    Row {
        id: "copilot",
        title: "GitHub Copilot CLI",
        file: "$COPILOT_HOME/mcp-config.json | ~/.copilot/mcp-config.json",
        project_files: &[".github/mcp.json"],
        settings: &[
            "$COPILOT_HOME/config.json | ~/.copilot/config.json",
            "$COPILOT_HOME/settings.json | ~/.copilot/settings.json",
        ],
        switches: &[Off(&["disabledMcpServers"])],
        entry: r#"{"type": "local", "command": "PROGRAM", "args": "ARGS", "tools": ["*"]}"#,
        keep_loaded: Some(("deferTools", r#""never""#)),
        ..USUAL
    },
    Row {
        id: "crush",
        title: "Crush",
        file: "$CRUSH_GLOBAL_CONFIG/crush.json | CONFIG/crush/crush.json",
        also: &["$CRUSH_GLOBAL_DATA/crush.json | windows:$LOCALAPPDATA/crush/crush.json \
                 | $XDG_DATA_HOME/crush/crush.json | ~/.local/share/crush/crush.json"],
        project_files: &["crush.json", ".crush.json"],
        list: &["mcp"],
        syntax: Syntax::Shell,
        empty_list_allows_all: true,
        settings: &["$CRUSH_GLOBAL_DATA/crush.json | windows:$LOCALAPPDATA/crush/crush.json \
                     | $XDG_DATA_HOME/crush/crush.json | ~/.local/share/crush/crush.json"],
        switches: &[ByName(&["mcp"]), ToolsOff(&["options", "disabled_tools"], "mcp_{}_")],
        entry: TYPED_ENTRY,
        off_switch: DISABLED,
        ..USUAL
    },
    Row {
        id: "droid",
        title: "Factory Droid",
        file: "~/.factory/mcp.json",
        project_files: &[".factory/mcp.json"],
        entry: TYPED_ENTRY,
        off_switch: DISABLED,
        ..USUAL
    },
    Row {
        id: "grok",
        title: "Grok CLI",
        file: "$GROK_HOME/config.toml | ~/.grok/config.toml",
        project_files: &[".grok/config.toml"],
        list_habit: DropsPrefixed,
        ..LIKE_CODEX
    },
    Row {
        id: "hermes",
        title: "Hermes Agent",
        file: "$HERMES_HOME/config.yaml | ~/.hermes/config.yaml",
        editions: &["windows:$LOCALAPPDATA/hermes/config.yaml"],
        also: &["~/.hermes/profiles/*/config.yaml"],
        format: Format::Yaml,
        list: &["mcp_servers"],
        variable_files: &["HERE/.env"],
        off_switch: NOT_ENABLED,
        waits_seconds: Some(300),
        timeout: Timeout::seconds("timeout", 600),
        ..USUAL
    },
    Row {
        id: "jan",
        title: "Jan",
        announces: &["Jan "],
        file: "DATA/Jan/data/mcp_config.json",
        syntax: Syntax::None,
        entry: r#"{"command": "PROGRAM", "args": "ARGS", "env": {}, "active": true}"#,
        off_switch: Some(("active", false)),
        // Its timeout is one setting for all servers, which is not Holdgate's to change.
        waits_seconds: Some(30),
        ..USUAL
    },
    Row {
        id: "junie",
        title: "Junie",
        file: "~/.junie/mcp/mcp.json",
        folder: Some("~/.junie"),
        project_files: &[".junie/mcp/mcp.json"],
        ..USUAL
    },
    Row {
        id: "kilo",
        title: "Kilo Code",
        file: "CONFIG/kilo/kilo.json",
        preferred: &["CONFIG/kilo/kilo.jsonc"],
        editions: &["CONFIG/kilo/config.json"],
        also: &["$KILO_CONFIG", "$KILO_CONFIG_DIR/kilo.json*"],
        project_files: &[
            ".kilo/kilo.json",
            ".kilo/kilo.jsonc",
            "kilo.json",
            "kilo.jsonc",
            ".kilocode/mcp.json",
        ],
        settings: &["CONFIG/kilo/config.json", "CONFIG/kilo/kilo.json", "CONFIG/kilo/kilo.jsonc"],
        ..LIKE_OPENCODE
    },
    Row {
        id: "kimi",
        title: "Kimi Code",
        file: "$KIMI_CODE_HOME/mcp.json | ~/.kimi-code/mcp.json",
        project_files: &[".kimi-code/mcp.json"],
        settings: &["$KIMI_CODE_HOME/config.toml | ~/.kimi-code/config.toml"],
        switches: &[FirstToolRule(&["permission", "rules"], "mcp__{}__")],
        off_switch: NOT_ENABLED,
        timeout: Timeout::milliseconds("toolTimeoutMs", 600),
        ..USUAL
    },
    Row {
        id: "kiro",
        title: "Kiro",
        file: "~/.kiro/settings/mcp.json",
        also: &["~/.kiro/agents/*.json"],
        folder: Some("~/.kiro"),
        project_files: &[".kiro/settings/mcp.json", ".kiro/agents/*.json"],
        switches: &[ToolsOnly(&["tools"], "@{}/")],
        off_switch: DISABLED,
        ..USUAL
    },
    Row {
        id: "lm-studio",
        title: "LM Studio",
        file: "~/.lmstudio/mcp.json",
        editions: &["~/.cache/lm-studio/mcp.json"],
        http_falls_back: true,
        ..USUAL
    },
    Row {
        id: "omp",
        title: "Oh My Pi",
        file: "$PI_CODING_AGENT_DIR/mcp.json | ~/$PI_CONFIG_DIR/agent/mcp.json | ~/.omp/agent/mcp.json",
        also: &["~/$PI_CONFIG_DIR/profiles/*/agent/mcp.json | ~/.omp/profiles/*/agent/mcp.json"],
        project_files: &[".omp/mcp.json", ".omp/.mcp.json"],
        syntax: Syntax::BracedOrWhole,
        settings: &[
            "$PI_CODING_AGENT_DIR/mcp.json | ~/$PI_CONFIG_DIR/agent/mcp.json | ~/.omp/agent/mcp.json",
        ],
        switches: &[Off(&["disabledServers"])],
        off_switch: NOT_ENABLED,
        waits_seconds: Some(30),
        timeout: Timeout::milliseconds("timeout", 600),
        ..USUAL
    },
    Row {
        id: "pi",
        title: "Pi",
        file: "$PI_CODING_AGENT_DIR/mcp.json | ~/.pi/agent/mcp.json",
        project_files: &[".pi/mcp.json"],
        ..USUAL
    },
    Row {
        id: "qwen",
        title: "Qwen Code",
        announces: &["qwen-cli-mcp-client"],
        file: "$QWEN_HOME/settings.json | ~/.qwen/settings.json",
        project_files: &[".qwen/settings.json"],
        variable_files: &["HERE/.env", "PROJECT/.env", "$QWEN_HOME/.env | ~/.qwen/.env", "~/.env"],
        untyped: Some(Transport::Sse),
        settings: &["$QWEN_HOME/settings.json | ~/.qwen/settings.json"],
        switches: &[
            Off(&["mcp", "excluded"]),
            OnlyIfAny(&["mcp", "allowed"]),
            ToolsOff(&["tools", "exclude"], "mcp__{}__"),
            ToolsOff(&["permissions", "deny"], "mcp__{}__"),
            ToolsAsk(&["permissions", "ask"], "mcp__{}__"),
        ],
        ..LIKE_GEMINI
    },
    Row {
        id: "roo",
        title: "Roo Code",
        announces: &["Roo Code"],
        file: "APP/Code/User/globalStorage/rooveterinaryinc.roo-cline/settings/mcp_settings.json",
        editions: &["EDITORS/globalStorage/rooveterinaryinc.roo-*/settings/mcp_settings.json"],
        project_files: &[".roo/mcp.json"],
        off_switch: DISABLED,
        waits_seconds: Some(60),
        timeout: Timeout::seconds("timeout", 600),
        ..USUAL
    },
    Row {
        id: "warp",
        title: "Warp",
        file: "~/.warp/.mcp.json",
        project_files: &[".warp/.mcp.json"],
        ..USUAL
    },
    Row {
        id: "witsy",
        title: "Witsy",
        file: "APP/Witsy/settings.json",
        switches: &[Off(&["mcp", "disabledMcpServers"]), ByName(&["mcp", "mcpServersExtra"])],
        ..USUAL
    },
];
