; The NSIS script of the Windows installer. It installs for one user, and needs no administrator rights.
; The user's settings and presets are in another folder, which it never changes.
Unicode true
ManifestDPIAware true
RequestExecutionLevel user
SetCompressor /SOLID lzma
Target amd64-unicode
Name "lowcut ${VERSION}"
OutFile "${INSTALLER}"
; The user cannot choose this folder, because uninstalling deletes whole folders inside it.
InstallDir "$LOCALAPPDATA\Programs\lowcut"

!include LogicLib.nsh
!include MUI2.nsh
!define MUI_ICON "${PROGRAM}/lowcut.ico"
!define MUI_UNICON "${PROGRAM}/lowcut.ico"
!define MUI_FINISHPAGE_RUN "$INSTDIR\lowcutw.exe"
!insertmacro MUI_PAGE_WELCOME
!insertmacro MUI_PAGE_INSTFILES
!insertmacro MUI_PAGE_FINISH
!insertmacro MUI_UNPAGE_CONFIRM
!insertmacro MUI_UNPAGE_INSTFILES
!insertmacro MUI_LANGUAGE English

!define LISTED "Software\Microsoft\Windows\CurrentVersion\Uninstall\lowcut"
!define APPLICATION "Software\Classes\Applications\lowcutw.exe"

; Abort before anything is deleted if the program is running. A running program cannot be opened for writing.
!macro StopIfRunning program
  ${If} ${FileExists} "$INSTDIR\${program}"
    ClearErrors
    FileOpen $0 "$INSTDIR\${program}" a
    ${If} ${Errors}
      MessageBox MB_OK|MB_ICONSTOP "lowcut is running. Close it, and try again." /SD IDOK
      Abort
    ${EndIf}
    FileClose $0
  ${EndIf}
!macroend

!macro RemoveProgram
  !insertmacro StopIfRunning lowcut.exe
  !insertmacro StopIfRunning lowcutw.exe
  Delete "$INSTDIR\lowcut.exe"
  Delete "$INSTDIR\lowcutw.exe"
  RMDir /r "$INSTDIR\_internal"
  RMDir /r "$INSTDIR\licences"
!macroend

; List lowcut under "Open with" for a file extension. The default program for that extension does not change.
!macro Offer ending
  WriteRegStr HKCU "${APPLICATION}\SupportedTypes" "${ending}" ""
!macroend

Section
  !insertmacro RemoveProgram
  SetOutPath "$INSTDIR"
  File /r "${PROGRAM}/*"
  WriteUninstaller "$INSTDIR\uninstall.exe"
  SetOutPath "$PROFILE"
  CreateShortcut "$SMPROGRAMS\lowcut.lnk" "$INSTDIR\lowcutw.exe"

  WriteRegStr HKCU "${APPLICATION}" FriendlyAppName lowcut
  WriteRegStr HKCU "${APPLICATION}\shell\open\command" "" '"$INSTDIR\lowcutw.exe" "%1"'
  !insertmacro Offer .wav
  !insertmacro Offer .flac
  !insertmacro Offer .mp3
  !insertmacro Offer .m4a
  !insertmacro Offer .ogg
  !insertmacro Offer .opus
  !insertmacro Offer .aiff

  WriteRegStr HKCU "${LISTED}" DisplayName lowcut
  WriteRegStr HKCU "${LISTED}" DisplayVersion "${VERSION}"
  WriteRegStr HKCU "${LISTED}" DisplayIcon "$INSTDIR\lowcut.ico"
  WriteRegStr HKCU "${LISTED}" UninstallString '"$INSTDIR\uninstall.exe"'
  WriteRegDWORD HKCU "${LISTED}" NoModify 1
  WriteRegDWORD HKCU "${LISTED}" NoRepair 1
SectionEnd

Section Uninstall
  !insertmacro RemoveProgram
  Delete "$INSTDIR\lowcut.ico"
  Delete "$INSTDIR\uninstall.exe"
  RMDir "$INSTDIR"
  Delete "$SMPROGRAMS\lowcut.lnk"
  DeleteRegKey HKCU "${APPLICATION}"
  DeleteRegKey HKCU "${LISTED}"
SectionEnd
