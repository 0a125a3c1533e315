// Which custom-traced types a pause must not read.
//
// The host changes such an object with no call to ftgc, so it is whole only while each thread that
// may change it is at a safepoint. A pause takes what it cannot read for held from outside.
//
//   a thread that is out                                   hides
//   attached, and evicted since its last safepoint: *late*  kCustomTraced, which is all of them
//   unattached, and evicted in a death or a section        the same
//   while a standard container is half cleared             kFragile
//   inside any death                                       kOwningKeys
#pragma once

#include <ftgc/detail/type_info.h>

#include <array>
#include <cstdint>
#include <string>

#include "threads/safepoint_hold.h"

namespace ftgc::detail {

// The counts change only on a thread that a pause waits for, or on the stopper, so they are exact
// in a pause. All accesses are seq_cst.
class HiddenTypes {
 public:
  // For one thread more or fewer.
  void add(std::uint32_t types) noexcept { change(types, 1); }
  void remove(std::uint32_t types) noexcept { change(types, -1); }
  void add_late() noexcept { late_.fetch_add(1); }
  void remove_late() noexcept {
    if (late_.fetch_sub(1) == 1) none_is_late_.notify();
  }
  // For a thread that has gone, and left a container as it was.
  void add_for_ever(std::uint32_t types) noexcept { for_ever_.fetch_or(types); }

  [[nodiscard]] bool is_any_late() const noexcept { return late_.load() != 0; }
  [[nodiscard]] std::uint32_t for_ever() const noexcept { return for_ever_.load(); }
  [[nodiscard]] std::uint32_t all() const noexcept;

  // False if the deadline came first.
  bool await_late(Clock::time_point deadline) noexcept {
    return none_is_late_.wait([this] { return !is_any_late(); }, deadline);
  }

  // In a pause, on any worker: notes one of the first few types that it passes over.
  void note_example(const TypeInfo& type) noexcept;
  // At the end of that pause, since a type that was made at run time may die.
  void keep_names() noexcept;
  // Of the last pause that had any, as "A, B".
  [[nodiscard]] std::string names() const;

  void reset_in_child() noexcept;

  // Holds threads that are in no death, and threads that were late.
  SafepointHold hold_for_deaths;
  SafepointHold hold_for_late;

 private:
  static constexpr std::array<std::uint32_t, 3> kKinds{kCustomTraced, kFragile, kOwningKeys};

  void change(std::uint32_t types, std::int32_t by) noexcept;

  std::array<Atomic<std::int32_t>, kKinds.size()> hiders_;
  Atomic<std::uint32_t> late_;
  Atomic<std::uint32_t> for_ever_;
  Signal none_is_late_;
  std::array<Atomic<const TypeInfo*>, 4> examples_;  // relaxed: the pause orders them
  std::array<char, 256> names_{};                    // only a pause writes it
};
alignas(64) inline constinit HiddenTypes hidden_types;

}  // namespace ftgc::detail
