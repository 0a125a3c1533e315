#pragma once

namespace ftgc::detail {

// The handlers make each fork happen inside a pause, and leave the child a runtime with one thread.
// They install themselves; a call of this only keeps a static link from leaving them out.
void link_fork_handlers() noexcept;

}  // namespace ftgc::detail
