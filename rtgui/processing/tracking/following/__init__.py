"""Follows the learned spots by their motion and their looks. All lengths are in binned pixels."""
