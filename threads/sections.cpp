#include "threads/sections.h"

#include <functional>
#include <memory>
#include <utility>

namespace ftgc::detail {

bool Sections::Section::covers(const ByteMutex& mutex) const noexcept {
  return &mutex == first || &mutex == second;
}

bool Sections::Section::try_lock() noexcept {
  if (!first->try_lock()) return false;
  if (second != nullptr && !second->try_lock()) {
    first->unlock();
    return false;
  }
  hold = Hold::held;
  return true;
}

void Sections::Section::unlock() noexcept {
  if (hold != Hold::held) return;
  hold = Hold::none;
  for_each_mutex([](ByteMutex& mutex) { mutex.unlock(); });
}

ScopeId Sections::begin(ByteMutex& one, ByteMutex& other, const void* scope) noexcept {
  if (is_inside_one() && open_.back().covers(one) && open_.back().covers(other)) {
    ++open_.back().scopes;
    return open_.back().id;
  }
  const bool ordered = std::less<>()(&one, &other);
  const ScopeId id = ScopeIds::next();
  open_.push_back({.id = id,
                   .first = ordered ? &one : &other,
                   .second = &one == &other ? nullptr : (ordered ? &other : &one),
                   .scope = scope});
  if (!open_.back().try_lock()) take_again();
  return id;
}

bool Sections::end(ScopeId id) noexcept {
  Section* section = open_.find(id);
  if (section == nullptr) return true;
  const bool was_held = section->hold == Hold::held;
  if (--section->scopes != 0) return was_held;
  section->unlock();
  open_.remove(section);
  take_again();
  return was_held;
}

void Sections::let_go() noexcept {
  for (Section& section : open_) section.unlock();
}

void Sections::take_again() noexcept {
  // The wait for a mutex comes back here as it ends.
  if (!is_inside_one() || open_.back().hold != Hold::none) return;
  let_go();
  open_.back().hold = Hold::acquiring;
  open_.back().for_each_mutex([](ByteMutex& mutex) { mutex.lock(); });
  open_.back().hold = Hold::held;
}

void Sections::make_dormant(ScopeId detach) noexcept {
  for (Section& section : open_) {
    section.unlock();
    if (section.dormant_for == 0) section.dormant_for = detach;
  }
}

void Sections::wake(ScopeId detach) noexcept {
  // They go last, in their order, past any that another fiber has begun meanwhile.
  Section* section = open_.begin();
  for (std::size_t left = open_.size(); left != 0; --left) {
    if (section->dormant_for == detach) {
      section->dormant_for = 0;
      open_.make_newest(section);
    } else {
      ++section;
    }
  }
  take_again();
}

void Sections::abandon() noexcept {
  let_go();
  open_.clear();
}

void Sections::forget_in_child() noexcept {
  for (const Section& section : open_) {
    if (section.hold == Hold::none) continue;
    section.for_each_mutex([](ByteMutex& mutex) { std::construct_at(&mutex); });
  }
  open_.clear();
}

// A vanished thread may have been waiting for one that this thread holds.
void Sections::keep_in_child() noexcept {
  for (const Section& section : open_) {
    if (section.hold != Hold::held) continue;
    section.for_each_mutex([](ByteMutex& mutex) { mutex.try_lock(); });
  }
}

}  // namespace ftgc::detail
