#pragma once

namespace ftgc::detail {

// Makes each fork happen inside a pause, and leaves the child a runtime with one thread. It is
// called by the first Runtime and not at load time, so that the pause comes before the handlers of
// other libraries: a thread that blocked on one of their locks inside the runtime could never be
// stopped.
void install_fork_handlers() noexcept;

}  // namespace ftgc::detail
