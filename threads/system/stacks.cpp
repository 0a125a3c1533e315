#include "threads/system/stacks.h"

#include <absl/functional/function_ref.h>
#include <pthread.h>
#include <sys/auxv.h>
#include <sys/resource.h>
#include <unistd.h>
#include <unwind.h>

#include <algorithm>
#include <new>
#include <utility>

#include "threads/system/this_thread.h"

// ASan keeps a function's locals away from the stack.
extern "C" {
[[gnu::weak]] void* __asan_get_current_fake_stack();
[[gnu::weak]] void* __asan_addr_is_in_fake_stack(void* stack, void* address, void** start,
                                                 void** end);
}

namespace ftgc::detail {
namespace {

// What the unwinder knows of one function that has not returned.
struct Caller {
  std::uintptr_t stack_pointer;
  std::uintptr_t frame;      // if the function has asked for this_frame()
  std::uintptr_t return_to;  // in that function; 0 past the first function of a thread
};

// Calls `visit` for each caller, innermost first, until it returns false.
void for_each_caller(absl::FunctionRef<bool(const Caller&)> visit) noexcept {
#if defined(__x86_64__)
  constexpr int kFrameRegister = 6;
#elif defined(__aarch64__)
  constexpr int kFrameRegister = 29;
#elif defined(__riscv)
  constexpr int kFrameRegister = 8;
#else
#error "ftgc: give the DWARF number of this processor's frame register here"
#endif
  const auto step = [](_Unwind_Context* context, void* argument) {
    const std::uintptr_t return_to = _Unwind_GetIP(context);
    const Caller caller{_Unwind_GetCFA(context),
                        return_to != 0 ? _Unwind_GetGR(context, kFrameRegister) : 0, return_to};
    return (*static_cast<decltype(visit)*>(argument))(caller) ? _URC_NO_REASON : _URC_END_OF_STACK;
  };
  _Unwind_Backtrace(step, &visit);
}

bool has_unwind_table(std::uintptr_t code) noexcept {
  // The lookup is of the byte before, and a fiber returns to the very start of a function.
  return _Unwind_FindEnclosingFunction(reinterpret_cast<void*>(code + 1)) != nullptr;
}

// ASan may have poisoned a word of the stack that is no longer a return address.
__attribute__((no_sanitize("address", "thread"))) std::uintptr_t word_at(
    const std::uintptr_t* slot) noexcept {
  return *static_cast<const volatile std::uintptr_t*>(slot);
}

// Where a function has saved its return address, or null. Its frame is from `start` to `end`.
const std::uintptr_t* find_slot(std::uintptr_t start, std::uintptr_t end,
                                std::uintptr_t value) noexcept {
  const auto* first = reinterpret_cast<const std::uintptr_t*>(start);
  for (const auto* slot = reinterpret_cast<const std::uintptr_t*>(end); slot > first;) {
    if (word_at(--slot) == value) return slot;
  }
  return nullptr;
}

}  // namespace

CallStack::Bounds CallStack::own_memory() noexcept {
  static FTGC_THREAD_LOCAL Bounds bounds;
  static FTGC_THREAD_LOCAL bool has_asked = false;
  if (std::exchange(has_asked, true)) return bounds;
  if (pthread_attr_t attributes; pthread_getattr_np(pthread_self(), &attributes) == 0) {
    void* start = nullptr;
    std::size_t bytes = 0;
    pthread_attr_getstack(&attributes, &start, &bytes);
    pthread_attr_destroy(&attributes);
    bounds.start = reinterpret_cast<std::uintptr_t>(start);
    bounds.end = bounds.start + bytes;
  } else if (rlimit limit{}; is_main_thread() && getrlimit(RLIMIT_STACK, &limit) == 0) {
    // For the main thread that answer comes from /proc, which may not be mounted. The name of the
    // program lies at the top of its stack.
    bounds.end = getauxval(AT_EXECFN);
    bounds.start = bounds.end - std::min<std::uintptr_t>(limit.rlim_cur, bounds.end);
  }
  return bounds;
}

bool CallStack::unwind_to(std::uintptr_t outer, std::uintptr_t here, Extent& known) noexcept {
  bool is_inside = false;
  Caller last{};
  for_each_caller([&](const Caller& caller) {
    last = caller;
    is_inside |= caller.frame == outer;
    return caller.stack_pointer <= outer;
  });
  // A new fiber may inherit its maker's frame register, so the calls must also lead past `outer`.
  if (last.stack_pointer <= outer) {
    // Code without unwind tables, such as a JIT's, hides its callers.
    is_inside = last.return_to != 0 && !has_unwind_table(last.return_to) &&
                own_memory().contain(here) && own_memory().contain(outer);
  }
  if (known.frame != outer) known = {.frame = outer};
  (is_inside ? known.lowest_inside : known.highest_outside) = here;
  return is_inside;
}

// Gives nothing if `outer` is not among the callers. Throws std::bad_alloc.
std::optional<CallStack::CallChain> CallStack::unwind_past(std::uintptr_t outer) {
  std::size_t callers = 0;
  CallChain chain;
  const auto record = [&](std::uintptr_t callee, const Caller& caller) {
    const std::uintptr_t* slot = find_slot(callee, caller.stack_pointer, caller.return_to);
    if (slot != nullptr && ++callers <= chain.returns.capacity()) {
      chain.returns.push_back({slot, caller.return_to});
    }
  };
  // Nothing may be thrown through the unwinder, so a chain that does not fit is read again.
  for (chain.returns.reserve(32);; chain.returns.reserve(std::exchange(callers, 0))) {
    chain.returns.clear();
    bool has_met = false;
    Caller last{};
    for_each_caller([&](const Caller& caller) {
      if (!own_memory().contain(caller.stack_pointer)) return false;
      has_met |= caller.frame == outer;
      if (has_met && caller.stack_pointer > outer && caller.return_to != 0) {
        record(last.stack_pointer, caller);
      }
      last = caller;
      return true;
    });
    if (!has_met || last.stack_pointer <= outer) return std::nullopt;
    // A thread's first function says that it has no caller, and a fiber's returns to a library.
    chain.began_with_thread = last.return_to == 0;
    if (callers == chain.returns.size()) return chain;
  }
}

bool CallStack::is_intact(const CallChain& chain) noexcept {
  return std::ranges::all_of(chain.returns, [](const ReturnAddress& address) {
    return word_at(address.slot) == address.value;
  });
}

bool CallStack::is_own_up_to(std::uintptr_t outer) noexcept {
  constexpr std::size_t kMostRemembered = 16'384;
  if (!own_memory().contain(this_frame()) || !own_memory().contain(outer)) return false;
  if (const auto known = chains_.find(outer); known != chains_.end() && is_intact(known->second)) {
    return known->second.began_with_thread;
  }
  try {
    std::optional<CallChain> chain = unwind_past(outer);
    if (!chain) return false;
    remembered_returns_ += chain->returns.size() + 1;
    if (remembered_returns_ > kMostRemembered) {
      chains_.clear();
      remembered_returns_ = 0;
    }
    return chains_.insert_or_assign(outer, std::move(*chain)).first->second.began_with_thread;
  } catch (const std::bad_alloc&) {
    return false;
  }
}

bool seems_local_of_a_caller(const void* variable) noexcept {
  if (__asan_addr_is_in_fake_stack != nullptr) {
    if (void* frame = __asan_addr_is_in_fake_stack(__asan_get_current_fake_stack(),
                                                   const_cast<void*>(variable), nullptr, nullptr)) {
      // That lies just below the function's real frame, and so above the frames that it calls.
      variable = frame;
    }
  }
  const auto address = reinterpret_cast<std::uintptr_t>(variable);
  const CallStack::Bounds own = CallStack::own_memory();
  return address >= this_frame() && own.contain(address) && own.contain(this_frame());
}

}  // namespace ftgc::detail
