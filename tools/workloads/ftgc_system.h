#pragma once

#include <ftgc/ftgc.h>

#include <algorithm>
#include <cstddef>
#include <span>
#include <string_view>
#include <utility>
#include <vector>

#include <optional>
#include "workloads/objects.h"
#include "workloads/system.h"

namespace ftgc::workloads {

// ftgc as a System, through its public API.
class Ftgc {
 public:
  // Starts the runtime and attaches this thread. Workloads run while one lives. Without `attaches`,
  // no thread calls Attach, Detach or safepoint.
  class Session {
   public:
    explicit Session(Options options, bool attaches = true) : runtime_(std::move(options)) {
      current_ = &runtime_;
      attaches_ = attaches;
      if (attaches) attach_.emplace(runtime_);
    }
    ~Session() { current_ = nullptr; }
    Session(const Session&) = delete;
    Session& operator=(const Session&) = delete;

   private:
    Runtime runtime_;
    std::optional<ftgc::Attach> attach_;
  };

  static Runtime& runtime() noexcept { return *current_; }

  static constexpr CensusError kCensusError{};

  using Object = ftgc::Object;
  template <auto... Members>
  using Edges = ftgc::Edges<Members...>;
  template <class T>
  using Edge = Field<T>;
  template <class T>
  using Handle = Ref<T>;
  template <class T>
  using Root = ftgc::Root<T>;
  template <class T>
  using Handles = std::vector<Ref<T>>;

  struct Array : Object {
    explicit Array(TailSpace<Field<Array>> space) : tail(std::move(space)) {}
    std::span<Field<Array>> edges() noexcept { return {tail.data(), tail.size()}; }

    Tail<Field<Array>> tail;
    using Edges = ftgc::Edges<&Array::tail>;
  };

  static constexpr Encoding kEncoding{.mask = kTagMask, .tag = kStringTag, .last_tag = kClosureTag};
  using Value = TaggedRef<kEncoding>;
  using ValueEdge = TaggedField<kEncoding>;
  template <class Entry>
  using Table = Vector<Entry>;

  struct Text : Object {
    Text(TailSpace<char> space, std::string_view text) : chars(std::move(space)) {
      std::ranges::copy(text, chars.begin());
    }
    [[nodiscard]] std::string_view view() const noexcept { return {chars.data(), chars.size()}; }

    Tail<char> chars;
  };

  struct Attach {
    Attach() {
      if (attaches_) scope.emplace(runtime());
    }
    std::optional<ftgc::Attach> scope;
  };
  struct Detach {
    Detach() {
      if (attaches_) scope.emplace();
    }
    std::optional<ftgc::Detach> scope;
  };

  template <class T>
  [[gnu::always_inline]] static Ref<T> make() {
    return ftgc::make<T>();
  }
  static Ref<Array> make_array(std::size_t edges) {
    return make_with_tail<Array, Field<Array>>(edges);
  }
  static Ref<Text> make_text(std::string_view text) {
    return make_with_tail<Text, char>(text.size(), text);
  }

  static void safepoint() noexcept {
    if (attaches_) ftgc::safepoint();
  }
  static void set_automatic(bool on) { on ? runtime().enable() : runtime().disable(); }
  static void collect() { runtime().collect(); }

  static Census census() {
    const Stats stats = runtime().stats();
    return {.objects = stats.tracked_objects, .bytes = stats.heap_bytes};
  }
  static Census survivors() {
    // Finalizers and destructors may leave more garbage behind.
    while (runtime().collect().collected != 0) {
    }
    return census();
  }

  template <class T>
  static std::size_t count_of(const Ref<T>& handle) {
    return ref_count(*handle);
  }

 private:
  static inline Runtime* current_ = nullptr;
  static inline bool attaches_ = true;
};

static_assert(HoldsValues<Ftgc>);

}  // namespace ftgc::workloads
