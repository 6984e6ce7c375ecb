name: Test and build

on:
  push:
    branches: [main]
    tags: ["v*"]
  pull_request:
  workflow_dispatch:

permissions:
  contents: read

defaults:
  run:
    shell: bash

jobs:
  test:
    strategy:
      fail-fast: false
      matrix:
        os: [ubuntu-latest, windows-latest, macos-latest]
        versions: [oldest, newest]
    runs-on: ${{ matrix.os }}
    timeout-minutes: 60
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: ${{ matrix.versions == 'oldest' && '3.11' || '3.x' }}
          check-latest: true
      - name: Lint, type-check and test
        if: runner.os == 'Linux'
        run: OLDEST_PYTHON=python NEWEST_PYTHON=python bash .ci/run ${{ matrix.versions }}
      - name: Hold each library at its lowest declared version
        if: runner.os != 'Linux' && matrix.versions == 'oldest'
        run: |
          python .ci/lowest.py > lowest.txt
          echo PIP_CONSTRAINT=lowest.txt >> "$GITHUB_ENV"
      - name: Test
        if: runner.os != 'Linux'
        run: |
          python -m pip install --prefer-binary ".[test]"
          python -m pytest --numprocesses=auto --dist=loadfile

  build:
    strategy:
      fail-fast: false
      matrix:
        include:
          # A frozen program needs the glibc of its build, so the container decides which systems
          # it runs on, and not the runner: Debian 12 has 2.36, as docs/install.md promises.
          - os: ubuntu-latest
            container: python:3.11-bookworm
          - os: windows-latest
          - os: macos-latest
    runs-on: ${{ matrix.os }}
    container: ${{ matrix.container }}
    timeout-minutes: 60
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        if: runner.os != 'Linux'
        with:
          python-version: "3.11"
      - name: Install Qt's system libraries
        if: runner.os == 'Linux'
        run: sh packaging/system-packages.sh xvfb xauth
      - name: Install NSIS
        if: runner.os == 'Windows'
        run: |
          choco install nsis --yes --no-progress
          echo 'C:\Program Files (x86)\NSIS' >> "$GITHUB_PATH"
      - name: Build
        run: |
          python -m pip install ".[package]"
          python packaging/build.py
      - uses: actions/upload-artifact@v4
        with:
          name: rtgui-${{ runner.os }}
          path: dist/
          compression-level: 0
          if-no-files-found: error

      - name: Install, self-test and uninstall (Linux)
        if: runner.os == 'Linux'
        run: |
          apt-get install -y ./dist/*.deb
          xvfb-run -s "-screen 0 1440x900x24" python packaging/check.py /usr/bin/rtgui
          apt-get remove -y rtgui
          test ! -e /opt/rtgui
      - name: Install, self-test and uninstall (Windows)
        if: runner.os == 'Windows'
        shell: pwsh
        run: |
          function Invoke-Windowed($program, $option) {
            $status = (Start-Process $program $option -Wait -PassThru).ExitCode
            if ($status) { throw "$program ended with status $status" }
          }
          $folder = "$env:LOCALAPPDATA\Programs\rtgui"
          Invoke-Windowed (Get-Item dist\*-setup.exe).FullName /S
          python packaging/check.py "$folder\rtgui.exe"
          if ($LASTEXITCODE) { exit $LASTEXITCODE }
          try { Invoke-Windowed "$folder\rtgui-window.exe" '--self-test' }
          finally { Get-Content "$env:LOCALAPPDATA\rtgui\Logs\self-test.log" }
          Invoke-Windowed "$folder\uninstall-rtgui.exe" /S
          if (Test-Path $folder) { throw "The uninstaller left $folder" }
      - name: Self-test on the read-only image (macOS)
        if: runner.os == 'macOS'
        run: |
          hdiutil attach dist/*.dmg -mountpoint "$RUNNER_TEMP/image"
          python packaging/check.py "$RUNNER_TEMP/image/rtgui.app/Contents/MacOS/rtgui"
          "$RUNNER_TEMP/image/rtgui.app/Contents/MacOS/rtgui-window" --self-test
