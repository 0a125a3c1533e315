#include "gc/heap/roots.h"

#include <ftgc/detail/inline_state.h>
#include <utility>

namespace ftgc::detail {

RootLink::RootLink() noexcept { root_list.add(*this); }
RootLink::~RootLink() { root_list.remove(*this); }

void RootList::add(RootLink& root) noexcept {
  const std::lock_guard guard(mutex_);
  root.thread_ = &ftgc_detail_thread;
  root.next_ = first_;
  if (first_ != nullptr) first_->previous_ = &root;
  first_ = &root;
}

void RootList::remove(RootLink& root) noexcept {
  const std::lock_guard guard(mutex_);
  if (root.thread_ != nullptr) unlink(root);
}

void RootList::forget_other_threads() noexcept {
  for (RootLink* root = first_; root != nullptr; root = root->next_) {
    if (root->thread_ != &ftgc_detail_thread) unlink(*root);
  }
}

void RootList::move_behind(RootLink& root, RootLink& other) noexcept {
  const void* thread = root.thread_;
  unlink(root);
  root.thread_ = thread;
  root.previous_ = &other;
  root.next_ = std::exchange(other.next_, &root);
  if (root.next_ != nullptr) root.next_->previous_ = &root;
}

void RootList::unlink(RootLink& root) noexcept {
  root.thread_ = nullptr;
  (root.previous_ != nullptr ? root.previous_->next_ : first_) = root.next_;
  if (root.next_ != nullptr) root.next_->previous_ = root.previous_;
}

}  // namespace ftgc::detail
