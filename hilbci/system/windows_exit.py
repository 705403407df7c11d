"""Windows' notices that it is about to end this process.

Windows ends the process as soon as a handler returns, so the work is done inside the handler.
"""

import ctypes
import sys
import threading
from collections.abc import Callable

# The numbers of Windows' console events.
_CLOSE = 2
_LOG_OFF = 5
_SHUT_DOWN = 6
_WM_ENDSESSION = 0x16
_WINDOW_PROCEDURE = -4

_handlers: list[object] = []  # Windows calls them, so they must never be collected

if sys.platform == "win32":
    from ctypes import wintypes

    def call_before_exit(on_exit: Callable[[], None]) -> None:
        """Call `on_exit`, in another thread, at a closed terminal, a log-off or a shutdown.

        The first call counts, and holds until the process ends: removing a handler can wait for
        one that is running, which in turn waits for the session to end.
        """
        if _handlers:
            return

        def on_console_event(event: int) -> bool:
            if event not in (_CLOSE, _LOG_OFF, _SHUT_DOWN):
                return False  # Ctrl-C and Ctrl-Break go on to Python's own handler
            on_exit()
            return True

        handler = ctypes.WINFUNCTYPE(wintypes.BOOL, wintypes.DWORD)(on_console_event)
        _handlers.append(handler)
        ctypes.WinDLL("kernel32").SetConsoleCtrlHandler(handler, True)
        threading.Thread(target=_listen, args=(on_exit,), name="log-off", daemon=True).start()

    def _listen(on_exit: Callable[[], None]) -> None:
        """A process that has loaded user32.dll hears of a log-off or shutdown only by a window."""
        user32 = ctypes.WinDLL("user32")
        result = wintypes.LPARAM
        message_types = (wintypes.HWND, wintypes.UINT, wintypes.WPARAM, wintypes.LPARAM)
        user32.DefWindowProcW.argtypes = message_types
        user32.DefWindowProcW.restype = result
        user32.CreateWindowExW.restype = wintypes.HWND

        def on_message(window: int, message: int, is_ending: int, detail: int) -> int:
            if message == _WM_ENDSESSION and is_ending:
                on_exit()
                return 0
            return int(user32.DefWindowProcW(window, message, is_ending, detail))

        procedure = ctypes.WINFUNCTYPE(result, *message_types)(on_message)
        _handlers.append(procedure)
        # A window of a built-in class, with no size, no style and no parent. It is never shown.
        window = user32.CreateWindowExW(
            0, "STATIC", "hilbci", 0, 0, 0, 0, 0, None, None, None, None
        )
        # 32-bit Windows has only the second name.
        set_value = getattr(user32, "SetWindowLongPtrW", user32.SetWindowLongW)
        set_value(wintypes.HWND(window), _WINDOW_PROCEDURE, procedure)
        message = wintypes.MSG()
        while user32.GetMessageW(ctypes.byref(message), None, 0, 0) > 0:
            user32.DispatchMessageW(ctypes.byref(message))

else:

    def call_before_exit(on_exit: Callable[[], None]) -> None:
        """Other systems send a signal instead, and let the process end by itself."""
