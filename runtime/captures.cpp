#include <absl/cleanup/cleanup.h>
#include <absl/functional/function_ref.h>
#include <ftgc/detail/captures.h>
#include <ftgc/detail/member_support.h>
#include <ftgc/threads.h>

#include <algorithm>
#include <cstring>
#include <memory>
#include <new>
#include <string>

#include "alloc/test_hooks.h"
#include "gc/counts/copy_log.h"
#include "gc/heap/barrier.h"
#include "gc/heap/spans.h"
#include "gc/report/reporter.h"

namespace ftgc::detail {
namespace {

constexpr Encoding kClearedToOne{.nil = 1};

std::size_t count_of(const InnerSpans* containers) noexcept {
  return ready_entries(containers).load(relaxed);
}

// While it lives, the thread's counts go in a log.
class Logging {
 public:
  explicit Logging(CopyLog& log) noexcept : outer_(this_thread_copy_log) { switch_to(&log); }
  ~Logging() { switch_to(outer_); }
  Logging(const Logging&) = delete;
  Logging& operator=(const Logging&) = delete;

 private:
  static void switch_to(CopyLog* log) noexcept {
    const Visit visit;
    this_thread_copy_log = log;
    world.open_inline_paths(visible_id(ftgc_detail_owner_id()), is_diverted());
  }

  CopyLog* outer_;
  NoCollect since_destructors_would_count_too_;
};

// A copy of a closure, and what its log shows it to hold.
class LoggedCopy {
 public:
  LoggedCopy(const ClosureType& type, void* place, const void* original)
      : bytes_{reinterpret_cast<std::uintptr_t>(place), type.words * sizeof(Slot)} {
    {
      const Logging logging(log_);
      type.copy(place, original);
    }
    auto& containers = log_.containers;
    containers.erase(std::remove_if(containers.begin(), containers.end(),
                                    [&](const CopyLog::Container& each) {
                                      return !bytes_.contains(each.edges.member);
                                    }),
                     containers.end());
    std::ranges::sort(containers, {},
                      [](const CopyLog::Container& each) { return each.edges.member; });
    const auto same = std::ranges::unique(
        containers, {}, [](const CopyLog::Container& each) { return each.edges.member; });
    containers.erase(same.begin(), same.end());
  }

  [[nodiscard]] std::span<const CopyLog::Container> containers() const noexcept {
    return log_.containers;
  }

  // Calls found(word, target) for each handle that is surely there. False if the copy holds some
  // other reference that could be part of a cycle.
  bool find_handles(absl::FunctionRef<void(std::size_t, Header*)> found) noexcept {
    // The containers account for their own references, by counts that change nothing.
    for (const CopyLog::Container& container : containers()) {
      for_each_edge_of(container.edges, SIZE_MAX, [&](Place edge) {
        if (Header* target = edge.target()) log_.add(CopyLog::Count{target, nullptr, 0});
      });
    }
    if (!log_.is_complete) return false;
    auto& counts = log_.counts;
    std::ranges::sort(counts, {}, [](const CopyLog::Count& count) {
      return std::pair(count.target, count.handle);
    });
    bool is_all = true;
    for (auto first = counts.begin(), end = first; first != counts.end(); first = end) {
      end = std::find_if(first, counts.end(), [&](const CopyLog::Count& count) {
        return count.target != first->target;
      });
      is_all &= find_handles_to({first, end}, found);
    }
    return is_all;
  }

 private:
  // Whether a handle was constructed in the closure itself, and still has that target.
  [[nodiscard]] bool is_in_place(const CopyLog::Count& count) const noexcept {
    if (!bytes_.contains(count.handle)) return false;
    for (const CopyLog::Container& container : containers()) {
      if (AddressRange{reinterpret_cast<std::uintptr_t>(container.edges.member), container.bytes}
              .contains(count.handle))
        return false;
    }
    std::uint64_t word = 0;
    std::memcpy(&word, count.handle, sizeof word);
    return target_in(kUntagged, word) == count.target;
  }

  // For the counts of one target. A handle that was destroyed again may have left its bytes, and a
  // drop does not say which handle that was. So after any drop, none is trusted.
  bool find_handles_to(std::span<const CopyLog::Count> counts,
                       absl::FunctionRef<void(std::size_t, Header*)> found) const noexcept {
    const bool was_any_dropped =
        std::ranges::any_of(counts, [](const CopyLog::Count& count) { return count.change < 0; });
    std::ptrdiff_t unexplained = 0;
    for (const CopyLog::Count& count : counts) {
      const bool is_new = &count == counts.data() || (&count)[-1].handle != count.handle;
      if (!was_any_dropped && is_new && is_in_place(count)) {
        found((reinterpret_cast<std::uintptr_t>(count.handle) - bytes_.start) / sizeof(Slot),
              count.target);
      } else {
        unexplained += count.change != 0 ? count.change : -1;
      }
    }
    if (unexplained <= 0) return true;
    const TypeInfo* type = eventual_type_of(counts.front().target);
    return type != nullptr && (type->flags & kTracked) == 0;
  }

  AddressRange bytes_;
  CopyLog log_;
};

}  // namespace

void note_copied_slow(const InnerSpans& member, std::size_t bytes) noexcept {
  if (this_thread_copy_log != nullptr) this_thread_copy_log->add(CopyLog::Container{member, bytes});
}

void note_new_handle_slow(const void* handle, Header* target) noexcept {
  if (this_thread_copy_log != nullptr) this_thread_copy_log->add(CopyLog::Count{target, handle, 1});
}

std::span<const SpanInfo> Captures::spans() noexcept {
  static constexpr auto kSpans = std::to_array<SpanInfo>(
      {{.find =
            [](const void* header) noexcept {
              const auto& self = *static_cast<const Captures*>(header);
              // Acquire pairs with the release at the end of a call.
              return Entries{self.edges(), self.calls_.load(acquire) == 0 ? self.type_.words : 0};
            },
        .member_bytes = sizeof(Captures),
        .stride = sizeof(Slot),
        .encoding = kClearedToOne},
       {.find =
            [](const void* header) noexcept {
              const auto& self = *static_cast<const Captures*>(header);
              // The second acquire pairs with the release in `learn`.
              const InnerSpans* containers =
                  self.calls_.load(acquire) == 0 ? self.containers_.load(acquire) : nullptr;
              return Entries{containers, containers != nullptr ? count_of(containers) : 0};
            },
        .enter =
            [](const void* container) noexcept {
              return *static_cast<const InnerSpans*>(container);
            },
        .member_bytes = sizeof(Captures),
        .stride = sizeof(InnerSpans),
        .holds = SpanInfo::Holds::containers}});
  return kSpans;
}

void Captures::copy_in(const void* closure) {
  std::memset(room_, 0, 3 * closure_bytes());  // so that padding compares equal
  learn(closure_words(), closure);
}

// Copies `original` to `place`, and takes the closure's handles to lie where that copy's do. The
// copy is destroyed again, unless it is the closure.
void Captures::learn(void* place, const void* original) {
  LoggedCopy copy(type_, place, original);
  absl::Cleanup destroy_copy = [&] { type_.destroy(place); };
  if (const std::size_t count = copy.containers().size(); count != 0) {
    const NoCollect since_a_finalizer_could_change_the_closure;
    auto* containers =
        static_cast<InnerSpans*>(allocate_entries(count * sizeof(InnerSpans) + closure_bytes()));
    auto* image = reinterpret_cast<char*>(containers + count);
    std::memcpy(image, room_, closure_bytes());
    std::ranges::transform(copy.containers(), containers, [&](const CopyLog::Container& each) {
      InnerSpans edges = each.edges;
      edges.member = image + bytes_between(place, edges.member);
      return edges;
    });
    ready_entries(containers).store(static_cast<std::uint32_t>(count), relaxed);
    containers_.store(containers, release);
  }
  if (place == room_) std::move(destroy_copy).Cancel();
  std::memcpy(known_words(), closure_words(), closure_bytes());
  const bool is_all = copy.find_handles([this](std::size_t word, Header* target) {
    if (target_at(word) == target) edges()[word].store(target, relaxed);
  });
  if (!is_all) report_hidden_handles();
}

Header* Captures::target_at(std::size_t word) const noexcept {
  std::uint64_t bits = 0;
  std::memcpy(&bits, closure_words() + word, sizeof bits);
  return target_in(kUntagged, bits);
}

void Captures::forget_containers() noexcept {
  if (InnerSpans* containers = containers_.exchange(nullptr, acq_rel))
    free_entries(containers, count_of(containers) * sizeof(InnerSpans) + closure_bytes());
}

void Captures::destroy() noexcept {
  // The collector has dealt with the reference of each edge that it has cleared.
  if (const InnerSpans* containers = containers_.load(relaxed)) {
    const void* image = containers + count_of(containers);
    if (std::memcmp(image, known_words(), closure_bytes()) != 0)
      std::memcpy(closure_words(), image, closure_bytes());
  }
  for (std::size_t word = 0; word != type_.words; ++word) {
    if (as_word(edges()[word].load(relaxed)) == kClearedToOne.nil)
      std::memset(closure_words() + word, 0, sizeof(Slot));
  }
  forget_containers();
  type_.destroy(closure_words());
}

void Captures::begin_call() noexcept {
  const Visit so_that_its_edges_do_not_vanish_in_a_pause;
  retain(header_of(this));  // a validation hears of this
  calls_.fetch_add(1, acquire);
  yield_point("function.call");
}

// Calls that change the closure do not overlap with others, except by nesting.
void Captures::end_call() noexcept {
  if (is_stale_.load(relaxed) || std::memcmp(known_words(), closure_words(), closure_bytes()) != 0)
      [[unlikely]] {
    is_stale_.store(true, relaxed);
    for (std::size_t word = 0; word != type_.words; ++word) edges()[word].store(nullptr, relaxed);
    forget_containers();
    if (calls_.load(relaxed) == 1) find_handles_again();
  }
  calls_.fetch_sub(1, release);
  drop(header_of(this));
}

// A further copy shows where they are. If that fails they stay hidden until the next call ends.
void Captures::find_handles_again() noexcept try {
  bool may_have_any = false;
  for (std::size_t word = 0; word != type_.words; ++word)
    may_have_any |= arena.contains(target_at(word));
  if (may_have_any) {
    const std::align_val_t alignment{std::max(type_.alignment, alignof(Slot))};
    void* scratch = ::operator new(closure_bytes(), alignment);
    const absl::Cleanup free_it = [&] { ::operator delete(scratch, alignment); };
    learn(scratch, closure_words());
  } else {
    std::memcpy(known_words(), closure_words(), closure_bytes());
  }
  is_stale_.store(false, relaxed);
} catch (...) {  // NOLINT(bugprone-empty-catch): hidden edges are safe
}

void Captures::report_hidden_handles() const noexcept {
  if (type_.is_reported->exchange(true, relaxed)) return;
  const Visit visit;
  reporter().report(Diagnostic::Kind::leak, [this] {
    return "an ftgc::Function cannot see some handles of " + std::string(type_.name) +
           ", so a cycle through them would leak. They may lie in a standard container, a "
           "std::function or a container of Refs, or a copy constructor may drop some. Capture the "
           "handles themselves, one of ftgc's containers of Fields, or an object that holds them";
  });
}

}  // namespace ftgc::detail
