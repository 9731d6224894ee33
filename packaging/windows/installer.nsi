; Installs for all accounts, in the folder and under the key that 0.1.0 used, since clients' files name that path.
; Neither installing nor uninstalling touches anybody's data.
; A 64-bit installer needs no 32-bit support to run, but not every build of NSIS can make one.
!if /FileExists "${NSISDIR}\Stubs\lzma-amd64-unicode"
  Target amd64-unicode
!else
  Unicode true
!endif
ManifestDPIAware true
RequestExecutionLevel admin
SetCompressor lzma
SetCompress ${COMPRESSION}

!include LogicLib.nsh
!include MUI2.nsh

!define APP "$INSTDIR\holdgate-desktop.exe"
!define UNINSTALL_KEY "Software\Microsoft\Windows\CurrentVersion\Uninstall\Holdgate"
!define SCHEME_KEY "Software\Classes\holdgate"
; The id is `identifier` in tauri.conf.json.
!define ID "app.holdgate.desktop"
!define TOAST_KEY "Software\Classes\AppUserModelId\${ID}"
!define WEBVIEW_KEY "Microsoft\EdgeUpdate\Clients\{F3017226-FE2A-4295-8BDF-00C3A9A7E4C5}"

Name Holdgate
OutFile "${OUTPUT}"

!define MUI_ICON "${ROOT}\icons\generated\icon.ico"
!define MUI_FINISHPAGE_RUN
!define MUI_FINISHPAGE_RUN_FUNCTION StartApp
!insertmacro MUI_PAGE_DIRECTORY
!insertmacro MUI_PAGE_INSTFILES
!insertmacro MUI_PAGE_FINISH
!insertmacro MUI_UNPAGE_CONFIRM
!insertmacro MUI_UNPAGE_INSTFILES
!insertmacro MUI_LANGUAGE English

; Each open client keeps holdgate.exe in use. Such a file cannot be replaced or deleted, but it can be moved.
!macro Retire file
  ${If} ${FileExists} "$INSTDIR\${file}"
    CreateDirectory "$INSTDIR\retired"
    GetTempFileName $0 "$INSTDIR\retired"
    Delete $0
    ClearErrors
    Rename "$INSTDIR\${file}" $0
    ${If} ${Errors}
      Abort "$INSTDIR\${file} cannot be moved. Quit Holdgate and its clients, then try again."
    ${EndIf}
  ${EndIf}
!macroend

; The old one is away only for a moment, and stays if the new one cannot be written.
!macro Put file
  File "/oname=${file}.new" "${BINARIES}\${file}"
  !insertmacro Retire "${file}"
  Rename "$INSTDIR\${file}.new" "$INSTDIR\${file}"
!macroend

!macro ForAllAccounts
  SetRegView 64
  SetShellVarContext all
!macroend

Function .onInit
  !insertmacro ForAllAccounts
  ${If} $INSTDIR == ""
    ReadRegStr $INSTDIR HKLM "Software\holdgate\Holdgate" ""
  ${EndIf}
  ${If} $INSTDIR == ""
    StrCpy $INSTDIR "$PROGRAMFILES64\Holdgate"
  ${EndIf}
FunctionEnd

Function un.onInit
  !insertmacro ForAllAccounts
FunctionEnd

; Through Explorer, so that the app does not run with the installer's rights.
Function StartApp
  Exec '"$WINDIR\explorer.exe" "${APP}"'
FunctionEnd

Section
  SetOutPath $INSTDIR
  !ifdef HAS_LOADER
    !insertmacro Put WebView2Loader.dll
  !endif
  !insertmacro Put holdgate-desktop.exe
  !insertmacro Put holdgate.exe
  File /oname=holdgate.ico "${MUI_ICON}"
  WriteUninstaller "$INSTDIR\uninstall.exe"
  CreateShortcut "$SMPROGRAMS\Holdgate.lnk" "${APP}"

  WriteRegStr HKLM "Software\holdgate\Holdgate" "" $INSTDIR
  WriteRegStr HKLM "${SCHEME_KEY}" "" "URL:Holdgate"
  WriteRegStr HKLM "${SCHEME_KEY}" "URL Protocol" ""
  WriteRegStr HKLM "${SCHEME_KEY}\shell\open\command" "" '"${APP}" "%1"'
  WriteRegStr HKLM "${TOAST_KEY}" DisplayName Holdgate
  WriteRegStr HKLM "${TOAST_KEY}" IconUri "$INSTDIR\holdgate.ico"
  WriteRegStr HKLM "${UNINSTALL_KEY}" DisplayName Holdgate
  WriteRegStr HKLM "${UNINSTALL_KEY}" DisplayVersion "${VERSION}"
  WriteRegStr HKLM "${UNINSTALL_KEY}" DisplayIcon "$INSTDIR\holdgate.ico"
  WriteRegStr HKLM "${UNINSTALL_KEY}" UninstallString '"$INSTDIR\uninstall.exe"'
  WriteRegDWORD HKLM "${UNINSTALL_KEY}" NoModify 1
  WriteRegDWORD HKLM "${UNINSTALL_KEY}" NoRepair 1

  ; Running calls finish first. An open client then starts the new version.
  nsExec::Exec '"$INSTDIR\holdgate.exe" stop'
  Pop $0
  ; What is still in use goes at the next upgrade.
  RMDir /r "$INSTDIR\retired"

  ReadRegStr $0 HKLM "Software\WOW6432Node\${WEBVIEW_KEY}" pv
  ReadRegStr $1 HKCU "Software\${WEBVIEW_KEY}" pv
  ${If} "$0$1" == ""
    MessageBox MB_ICONINFORMATION "Holdgate's window needs Microsoft Edge WebView2, which this computer lacks. \
      Install it from Microsoft, or run 'holdgate open' to use a browser." /SD IDOK
  ${EndIf}
SectionEnd

Section Uninstall
  ; The programs go first, so that no open client can start the gateway again.
  !insertmacro Retire holdgate-desktop.exe
  !insertmacro Retire holdgate.exe
  nsExec::Exec '"$0" stop'
  Pop $0
  !insertmacro Retire WebView2Loader.dll
  Delete "$INSTDIR\holdgate.ico"
  Delete "$INSTDIR\uninstall.exe"
  Delete "$SMPROGRAMS\Holdgate.lnk"
  RMDir /r /REBOOTOK "$INSTDIR\retired"
  RMDir $INSTDIR

  DeleteRegKey HKLM "Software\holdgate"
  DeleteRegKey HKLM "${UNINSTALL_KEY}"
  DeleteRegKey HKLM "${SCHEME_KEY}"
  DeleteRegKey HKLM "${TOAST_KEY}"
  DeleteRegKey HKCU "${SCHEME_KEY}"
  DeleteRegKey HKCU "${TOAST_KEY}"
  DeleteRegValue HKCU "Software\Microsoft\Windows\CurrentVersion\Run" "${ID}"
SectionEnd
