#pragma once

namespace ftgc::detail {

// Makes each fork happen inside a pause, and leaves the child a runtime with one thread.
void install_fork_handlers() noexcept;

}  // namespace ftgc::detail
