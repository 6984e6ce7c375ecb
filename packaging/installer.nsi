; Installs for one user, without admin rights. windows_installer.py defines the symbols.
; Debian's NSIS can make the installer itself 64-bit. The official one for Windows cannot.
!if /FileExists "${NSISDIR}/Stubs/lzma-amd64-unicode"
  Target amd64-unicode
!else
  Unicode true
!endif
ManifestDPIAware true
RequestExecutionLevel user
; Not /SOLID, which needs room for a second copy of everything in the temporary folder.
SetCompressor lzma
SetCompressorDictSize 64

!include LogicLib.nsh
!include MUI2.nsh
!include WinVer.nsh
!include x64.nsh

!define UNINSTALL_KEY "Software\Microsoft\Windows\CurrentVersion\Uninstall\rtgui"
!define FILE_TYPE "rtgui.experiment"
!define WINDOW "$INSTDIR\${WINDOWED_PROGRAM}.exe"

Name "rtgui"
BrandingText "rtgui ${VERSION}"
OutFile "${INSTALLER}"
InstallDir "$LOCALAPPDATA\Programs\rtgui"
InstallDirRegKey HKCU "${UNINSTALL_KEY}" "InstallLocation"

!define MUI_ICON "${ICON}"
!define MUI_UNICON "${ICON}"
!define MUI_WELCOMEPAGE_TEXT "${SUMMARY}.$\n$\nThis installs rtgui ${VERSION} for you alone. \
  It needs neither admin rights nor a network."
!define MUI_FINISHPAGE_RUN "${WINDOW}"
!insertmacro MUI_PAGE_WELCOME
!insertmacro MUI_PAGE_DIRECTORY
!insertmacro MUI_PAGE_INSTFILES
!insertmacro MUI_PAGE_FINISH
!insertmacro MUI_UNPAGE_CONFIRM
!insertmacro MUI_UNPAGE_INSTFILES
!insertmacro MUI_LANGUAGE English

; A running program cannot be opened for writing.
!macro RequireClosed program
  ${DoWhile} ${FileExists} "$INSTDIR\${program}"
    ClearErrors
    FileOpen $0 "$INSTDIR\${program}" a
    ${IfNot} ${Errors}
      FileClose $0
      ${Break}
    ${EndIf}
    ${If} ${Cmd} `MessageBox MB_RETRYCANCEL|MB_ICONEXCLAMATION \
        "rtgui is running. Save your work, close it, and click Retry." /SD IDCANCEL IDCANCEL`
      Abort "rtgui is running."
    ${EndIf}
  ${Loop}
!macroend

; Each by its name: the folder may hold the user's own files too.
!macro RemoveProgram
  !insertmacro RequireClosed "${WINDOWED_PROGRAM}.exe"
  !insertmacro RequireClosed "${CONSOLE_PROGRAM}.exe"
  RMDir /r "$INSTDIR\${CONTENTS_FOLDER}"
  Delete "${WINDOW}"
  Delete "$INSTDIR\${WINDOWED_PROGRAM}.pkg"
  Delete "$INSTDIR\${CONSOLE_PROGRAM}.exe"
  Delete "$INSTDIR\${CONSOLE_PROGRAM}.pkg"
  Delete "$INSTDIR\${NOTICES}"
  RMDir /r "$LOCALAPPDATA\rtgui\Cache"
!macroend

!macro AnnounceFileTypes
  System::Call "shell32::SHChangeNotify(i 0x08000000, i 0, p 0, p 0)" ; SHCNE_ASSOCCHANGED
!macroend

Function .onInit
  ${IfNot} ${RunningX64}
  ${OrIfNot} ${AtLeastWin10}
    MessageBox MB_ICONSTOP "rtgui needs 64-bit Windows 10 or later." /SD IDOK
    Abort
  ${EndIf}
FunctionEnd

Section
  !insertmacro RemoveProgram ; libraries of an older version would be loaded by this one
  SetOutPath "$INSTDIR"
  File /r "${PROGRAM_FOLDER}\*"
  WriteUninstaller "$INSTDIR\uninstall-rtgui.exe"

  SetOutPath "$DOCUMENTS" ; the shortcuts' working folder
  CreateShortcut "$SMPROGRAMS\rtgui.lnk" "${WINDOW}"
  CreateShortcut "$SMPROGRAMS\rtgui command prompt.lnk" "$SYSDIR\cmd.exe" \
    '/k set "PATH=$INSTDIR;%PATH%"'

  WriteRegStr HKCU "Software\Classes\.rtexp" "" "${FILE_TYPE}"
  WriteRegStr HKCU "Software\Classes\${FILE_TYPE}" "" "rtgui experiment"
  WriteRegStr HKCU "Software\Classes\${FILE_TYPE}\DefaultIcon" "" "${WINDOW},0"
  WriteRegStr HKCU "Software\Classes\${FILE_TYPE}\shell\open\command" "" '"${WINDOW}" "%1"'
  !insertmacro AnnounceFileTypes

  WriteRegStr HKCU "${UNINSTALL_KEY}" "DisplayName" "rtgui"
  WriteRegStr HKCU "${UNINSTALL_KEY}" "DisplayVersion" "${VERSION}"
  WriteRegStr HKCU "${UNINSTALL_KEY}" "DisplayIcon" "${WINDOW},0"
  WriteRegStr HKCU "${UNINSTALL_KEY}" "InstallLocation" "$INSTDIR"
  WriteRegStr HKCU "${UNINSTALL_KEY}" "UninstallString" '"$INSTDIR\uninstall-rtgui.exe"'
  WriteRegDWORD HKCU "${UNINSTALL_KEY}" "EstimatedSize" ${SIZE_KB}
  WriteRegDWORD HKCU "${UNINSTALL_KEY}" "NoModify" 1
  WriteRegDWORD HKCU "${UNINSTALL_KEY}" "NoRepair" 1

  ; This lists the fonts, has virus scanners look at each library, and compiles if the shipped
  ; kernels do not suit the processor. If it fails, the first analysis does that instead.
  DetailPrint "Preparing rtgui for this computer"
  nsExec::Exec '"$INSTDIR\${CONSOLE_PROGRAM}.exe" --compile'
  Pop $0
SectionEnd

; Preferences and autosaved work stay.
Section Uninstall
  !insertmacro RemoveProgram
  Delete "$INSTDIR\uninstall-rtgui.exe"
  RMDir "$INSTDIR"
  Delete "$SMPROGRAMS\rtgui.lnk"
  Delete "$SMPROGRAMS\rtgui command prompt.lnk"

  ReadRegStr $0 HKCU "Software\Classes\.rtexp" ""
  ${If} $0 == "${FILE_TYPE}"
    DeleteRegKey HKCU "Software\Classes\.rtexp"
  ${EndIf}
  DeleteRegKey HKCU "Software\Classes\${FILE_TYPE}"
  !insertmacro AnnounceFileTypes
  DeleteRegKey HKCU "${UNINSTALL_KEY}"
SectionEnd
