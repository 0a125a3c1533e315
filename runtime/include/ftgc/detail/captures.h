// The object in which a Function keeps a closure that may hold handles.
//
// The closure is copied into it with every count logged, which shows where its handles are. The
// collector does not read those, since the host writes a Ref with no barrier. It reads a copy of
// each, which stands for the same reference. For the library's containers it reads an image of the
// closure, since a call may put something else in a container's place while the scan is there.
//
// A call may change the closure, even a const one. So the copies are hidden while any call is under
// way, and their targets count as held from outside. If the closure's bytes have changed by the end
// of the last call, its handles are found again.
#pragma once

#include <ftgc/edges.h>
#include <ftgc/make.h>

#include <array>
#include <cstddef>
#include <cstdint>
#include <new>
#include <span>
#include <string_view>
#include <type_traits>
#include <utility>

namespace ftgc::detail {

struct ClosureType {
  std::size_t words;
  std::size_t alignment;
  void (*copy)(void* place, const void* closure);
  void (*destroy)(void* closure) noexcept;
  std::string_view name;
  Atomic<bool>* is_reported;
};

class Captures : public Object {
 public:
  using Edges = ftgc::Edges<>;  // it is tracked, and has the spans below

  // Around each call. It keeps the closure alive, even if the call empties its Function.
  class Call {
   public:
    explicit Call(Captures& captures) noexcept : captures_(captures) { captures.begin_call(); }
    ~Call() { captures_.end_call(); }
    Call(const Call&) = delete;
    Call& operator=(const Call&) = delete;

   private:
    Captures& captures_;
  };

  Captures(const Captures&) = delete;
  Captures& operator=(const Captures&) = delete;

 protected:
  // `room` has three times the closure's words. The first third is aligned for the closure.
  Captures(const ClosureType& type, void* room) noexcept
      : type_(type), room_(static_cast<std::uint64_t*>(room)) {}
  ~Captures() = default;
  void copy_in(const void* closure);
  void destroy() noexcept;

 private:
  friend std::span<const SpanInfo> spans_of_captures(const Captures* /*captures*/) noexcept {
    return spans();
  }
  static std::span<const SpanInfo> spans() noexcept;

  void begin_call() noexcept;
  void end_call() noexcept;
  void learn(void* place, const void* original);
  void find_handles_again() noexcept;
  void forget_containers() noexcept;
  void report_hidden_handles() const noexcept;

  [[nodiscard]] Header* target_at(std::size_t word) const noexcept;
  [[nodiscard]] std::size_t closure_bytes() const noexcept { return type_.words * sizeof(Slot); }
  [[nodiscard]] std::uint64_t* closure_words() const noexcept { return room_; }
  // As they were when its handles were found.
  [[nodiscard]] std::uint64_t* known_words() const noexcept { return room_ + type_.words; }
  // For each word: the target, if it is a handle; or else 0; or 1 once the collector has cleared
  // it.
  [[nodiscard]] Slot* edges() const noexcept {
    return reinterpret_cast<Slot*>(room_ + 2 * type_.words);
  }

  const ClosureType& type_;
  std::uint64_t* room_;
  Atomic<std::uint32_t> calls_;
  Atomic<bool> is_stale_;  // a call has changed it, and its handles have not been found again
  // Null, or entry storage that lists the containers in the image. The image follows the list.
  Atomic<InnerSpans*> containers_;
};

template <class F>
inline constinit Atomic<bool> is_closure_reported;

template <class F>
class CapturesOf final : public Captures {
 public:
  explicit CapturesOf(const F& closure) : Captures(kType, &room_) { copy_in(&closure); }
  ~CapturesOf() { destroy(); }

  F& closure() noexcept { return *std::launder(reinterpret_cast<F*>(room_.data())); }

 private:
  static constexpr std::size_t kWords = (sizeof(F) + sizeof(Slot) - 1) / sizeof(Slot);
  static constexpr ClosureType kType{
      .words = kWords,
      .alignment = alignof(F),
      .copy = [](void* place,
                 const void* closure) { ::new (place) F(*static_cast<const F*>(closure)); },
      .destroy = [](void* closure) noexcept { static_cast<F*>(closure)->~F(); },
      .name = name_of<F>(),
      .is_reported = &is_closure_reported<F>};

  alignas(F) alignas(Slot) std::array<std::byte, 3 * kWords * sizeof(Slot)> room_;
};

// For a closure that can hold no handle, and does not fit in its Function.
template <class F>
struct PlainClosure final : Object {
  explicit PlainClosure(const F& closure) : held(closure) {}
  F& closure() noexcept { return held; }
  F held;
};

// For a copy constructor that has made a new object for its handle.
void note_new_handle_slow(const void* handle, Header* target) noexcept;

}  // namespace ftgc::detail
